//! hypre's C interface, and owners that free what they create. All of the crate's `unsafe` is here.
//!
//! `ffi.c` repeats the declarations, and the build checks them against the headers. hypre keeps
//! its error flags from call to call, so each sequence clears them first and reads them last. It
//! goes on to its end regardless, since other ranks wait in the collective calls.
#![allow(unsafe_code)]

use std::ffi::c_void;
use std::ptr::null_mut;

use mpi::ffi::MPI_Comm;
use mpi::raw::AsRaw;
use mpi::topology::SimpleCommunicator;
use oomph_linalg::unstable::AlgebraicSystem;

type Handle = *mut c_void;
type Step = unsafe extern "C" fn(Handle, Handle, Handle, Handle) -> i32;

/// hypre's numbers for its smoothers, and for some other choices.
const L1_SYMMETRIC_GAUSS_SEIDEL: i32 = 8;
const L1_JACOBI: i32 = 18;
const ROW_SUM_NORM: i32 = 4;
const GLOBAL_MATRIX: i32 = 2;
const W_CYCLE: i32 = 2;
const PARCSR: i32 = 5555;
pub(crate) const OUT_OF_MEMORY: i32 = 2;
pub(crate) const NOT_CONVERGED: i32 = 256;

unsafe extern "C" {
    fn atexit(function: extern "C" fn()) -> i32;
    fn calloc(count: usize, size: usize) -> Handle;
    #[cfg_attr(hypre_initialize, link_name = "HYPRE_Initialize")]
    fn HYPRE_Init() -> i32;
    fn HYPRE_Finalize() -> i32;
    fn HYPRE_ClearAllErrors() -> i32;
    fn HYPRE_IJMatrixCreate(
        comm: MPI_Comm,
        first_row: i32,
        last_row: i32,
        first_column: i32,
        last_column: i32,
        matrix: *mut Handle,
    ) -> i32;
    fn HYPRE_IJMatrixDestroy(matrix: Handle) -> i32;
    fn HYPRE_IJMatrixSetObjectType(matrix: Handle, kind: i32) -> i32;
    fn HYPRE_IJMatrixSetRowSizes(matrix: Handle, sizes: *const i32) -> i32;
    fn HYPRE_IJMatrixInitialize(matrix: Handle) -> i32;
    fn HYPRE_IJMatrixAddToValues(
        matrix: Handle,
        count: i32,
        lengths: *mut i32,
        rows: *const i32,
        columns: *const i32,
        values: *const f64,
    ) -> i32;
    fn HYPRE_IJMatrixAssemble(matrix: Handle) -> i32;
    fn HYPRE_IJMatrixGetObject(matrix: Handle, object: *mut Handle) -> i32;
    fn HYPRE_IJVectorCreate(comm: MPI_Comm, first: i32, last: i32, vector: *mut Handle) -> i32;
    fn HYPRE_IJVectorDestroy(vector: Handle) -> i32;
    fn HYPRE_IJVectorSetObjectType(vector: Handle, kind: i32) -> i32;
    fn HYPRE_IJVectorInitialize(vector: Handle) -> i32;
    fn HYPRE_IJVectorSetValues(vector: Handle, count: i32, rows: *const i32, values: *const f64) -> i32;
    fn HYPRE_IJVectorAssemble(vector: Handle) -> i32;
    fn HYPRE_IJVectorGetValues(vector: Handle, count: i32, rows: *const i32, values: *mut f64) -> i32;
    fn HYPRE_IJVectorGetObject(vector: Handle, object: *mut Handle) -> i32;
    fn HYPRE_BoomerAMGCreate(solver: *mut Handle) -> i32;
    fn HYPRE_BoomerAMGDestroy(solver: Handle) -> i32;
    fn HYPRE_BoomerAMGSetTol(solver: Handle, tolerance: f64) -> i32;
    fn HYPRE_BoomerAMGSetMaxIter(solver: Handle, count: i32) -> i32;
    fn HYPRE_BoomerAMGSetCycleType(solver: Handle, choice: i32) -> i32;
    fn HYPRE_BoomerAMGSetNodal(solver: Handle, choice: i32) -> i32;
    fn HYPRE_BoomerAMGSetNodalDiag(solver: Handle, choice: i32) -> i32;
    fn HYPRE_BoomerAMGSetInterpVecVariant(solver: Handle, choice: i32) -> i32;
    fn HYPRE_BoomerAMGSetPMaxElmts(solver: Handle, choice: i32) -> i32;
    fn HYPRE_BoomerAMGSetMaxCoarseSize(solver: Handle, choice: i32) -> i32;
    fn HYPRE_BoomerAMGSetInterpVectors(solver: Handle, count: i32, vectors: *mut Handle) -> i32;
    fn HYPRE_BoomerAMGSetRelaxType(solver: Handle, smoother: i32) -> i32;
    fn HYPRE_BoomerAMGSetNumFunctions(solver: Handle, count: i32) -> i32;
    fn HYPRE_BoomerAMGSetDofFunc(solver: Handle, components: *mut i32) -> i32;
    fn HYPRE_BoomerAMGSetup(solver: Handle, matrix: Handle, rhs: Handle, x: Handle) -> i32;
    fn HYPRE_BoomerAMGSolve(solver: Handle, matrix: Handle, rhs: Handle, x: Handle) -> i32;
}

fn world() -> MPI_Comm {
    SimpleCommunicator::world().as_raw()
}

/// Has a function run when the process exits.
pub(crate) fn at_exit(function: extern "C" fn()) {
    // SAFETY: any function without arguments may be registered.
    unsafe { atexit(function) };
}

/// A communicator of its own, whose calls can never be taken for those of another.
pub(crate) struct Channel(pub SimpleCommunicator);

// SAFETY: MPI allows any thread to use it, one at a time, and the world's lock sees to that.
unsafe impl Send for Channel {}

/// Keeps hypre running. There is one, made after MPI starts and dropped before it ends.
pub(crate) struct Library(());

impl Library {
    pub fn start() -> Self {
        // SAFETY: MPI has started, and this runs once.
        unsafe { HYPRE_Init() };
        Library(())
    }
}

impl Drop for Library {
    fn drop(&mut self) {
        // SAFETY: the process is exiting, and the lock that every other call needs is held or empty.
        unsafe { HYPRE_Finalize() };
    }
}

/// An object of hypre's, with the function that destroys it.
struct Owned(Handle, unsafe extern "C" fn(Handle) -> i32);

impl Owned {
    fn new(create: impl FnOnce(*mut Handle) -> i32, destroy: unsafe extern "C" fn(Handle) -> i32) -> Self {
        let mut handle = null_mut();
        create(&raw mut handle);
        Owned(handle, destroy)
    }
}

impl Drop for Owned {
    fn drop(&mut self) {
        if !self.0.is_null() {
            // SAFETY: the handle came from the matching constructor, and nothing else frees it.
            unsafe { self.1(self.0) };
        }
    }
}

// SAFETY: hypre's objects belong to no thread, and the session's lock lets one thread in at a time.
unsafe impl Send for Owned {}
// SAFETY: the same lock is held for each use through a reference.
unsafe impl Sync for Owned {}

/// This rank's rows of a vector.
struct Vector {
    handle: Owned,
    rows: Vec<i32>,
}

impl Vector {
    fn new(system: &AlgebraicSystem, values: &[f64]) -> Self {
        let (first, last) = (system.own.start as i32, system.own.end as i32 - 1);
        // SAFETY: MPI is running, and the handle is used after its creation.
        let handle = unsafe {
            let handle =
                Owned::new(|out| HYPRE_IJVectorCreate(world(), first, last, out), HYPRE_IJVectorDestroy);
            HYPRE_IJVectorSetObjectType(handle.0, PARCSR);
            HYPRE_IJVectorInitialize(handle.0);
            HYPRE_IJVectorAssemble(handle.0);
            handle
        };
        let vector = Vector { handle, rows: (first..=last).collect() };
        vector.set(values);
        vector
    }

    /// Entries of one's own need no assembly afterwards.
    fn set(&self, values: &[f64]) {
        assert_eq!(values.len(), self.rows.len());
        // SAFETY: the handle is live, and both arrays have the length that is given.
        unsafe {
            HYPRE_IJVectorSetValues(self.handle.0, values.len() as i32, self.rows.as_ptr(), values.as_ptr())
        };
    }

    /// Returns hypre's error flags.
    fn get(&self, values: &mut [f64]) -> i32 {
        assert_eq!(values.len(), self.rows.len());
        // SAFETY: as for `set`.
        unsafe {
            HYPRE_IJVectorGetValues(
                self.handle.0,
                values.len() as i32,
                self.rows.as_ptr(),
                values.as_mut_ptr(),
            )
        }
    }

    fn object(&self) -> Handle {
        let mut object = null_mut();
        // SAFETY: the handle is live.
        unsafe { HYPRE_IJVectorGetObject(self.handle.0, &mut object) };
        object
    }
}

/// Sums the ranks' parts.
fn matrix(system: &AlgebraicSystem) -> Owned {
    let AlgebraicSystem { part, numbers, scales, own, .. } = system;
    assert!(part.is_csr() && [part.cols(), numbers.len(), scales.len()] == [part.rows(); 3]);
    let (first, last) = (own.start as i32, own.end as i32 - 1);
    let mut sizes = vec![None; own.len()];
    for (&number, entries) in
        numbers.iter().zip(part.outer_iterator()).filter(|row| own.contains(&(*row.0 as usize)))
    {
        sizes[number as usize - own.start] = Some(entries.nnz() as i32);
    }
    let lengths: Vec<_> = sizes.iter().map(|size| size.unwrap_or(1)).collect();
    // SAFETY: the handle is used after its creation, and each array has the length that goes with it.
    unsafe {
        let matrix = Owned::new(
            |out| HYPRE_IJMatrixCreate(world(), first, last, first, last, out),
            HYPRE_IJMatrixDestroy,
        );
        HYPRE_IJMatrixSetObjectType(matrix.0, PARCSR);
        HYPRE_IJMatrixSetRowSizes(matrix.0, lengths.as_ptr());
        HYPRE_IJMatrixInitialize(matrix.0);
        let add = |row: i32, columns: &[i32], values: &[f64]| {
            HYPRE_IJMatrixAddToValues(
                matrix.0,
                1,
                &mut (columns.len() as i32),
                &row,
                columns.as_ptr(),
                values.as_ptr(),
            )
        };
        for (row, entries) in part.outer_iterator().enumerate().filter(|(_, entries)| entries.nnz() > 0) {
            let (columns, values): (Vec<_>, Vec<_>) =
                entries.iter().map(|(column, entry)| (numbers[column] as i32, scales[row] * entry)).unzip();
            add(numbers[row] as i32, &columns, &values);
        }
        for (row, _) in (first..).zip(sizes).filter(|own| own.1.is_none()) {
            add(row, &[row], &[1.0]);
        }
        HYPRE_IJMatrixAssemble(matrix.0);
        matrix
    }
}

/// A matrix with BoomerAMG for it. Fields drop in order, users first.
pub(crate) struct Hierarchy {
    multigrid: Owned,
    /// The rotations, and the list of their objects that hypre keeps a pointer to.
    _rotations: (Vec<Vector>, Vec<usize>),
    rhs: Vector,
    x: Vector,
    matrix: Owned,
}

impl Hierarchy {
    /// One that has yet to be set up.
    pub fn new(system: &AlgebraicSystem) -> Self {
        let zeros = vec![0.0; system.own.len()];
        assert_eq!(system.components.len(), zeros.len());
        // SAFETY: each handle is used between its creation and its drop, and each array has the length that goes with
        // it. hypre frees the array of components itself, so that comes from the C allocator.
        unsafe {
            HYPRE_ClearAllErrors();
            let (matrix, rhs, x) = (matrix(system), Vector::new(system, &zeros), Vector::new(system, &zeros));
            let multigrid = Owned::new(|out| HYPRE_BoomerAMGCreate(out), HYPRE_BoomerAMGDestroy);
            HYPRE_BoomerAMGSetTol(multigrid.0, 0.0);
            HYPRE_BoomerAMGSetMaxIter(multigrid.0, 1);
            // Gauss-Seidel diverges where convection outweighs the diagonal.
            let smoother = if system.is_symmetric { L1_SYMMETRIC_GAUSS_SEIDEL } else { L1_JACOBI };
            HYPRE_BoomerAMGSetRelaxType(multigrid.0, smoother);
            if system.component_count > 1 {
                let table = calloc(zeros.len().max(1), size_of::<i32>()).cast::<i32>();
                assert!(!table.is_null());
                system
                    .components
                    .iter()
                    .enumerate()
                    .for_each(|(k, &component)| table.add(k).write(component as i32));
                HYPRE_BoomerAMGSetNumFunctions(multigrid.0, system.component_count as i32);
                HYPRE_BoomerAMGSetDofFunc(multigrid.0, table);
            }
            let rotations: Vec<_> =
                system.rotations.iter().map(|values| Vector::new(system, values)).collect();
            let mut objects: Vec<_> = rotations.iter().map(|own| own.object().expose_provenance()).collect();
            if !rotations.is_empty() {
                // Nodes are coarsened whole, and each rotation is one more coarse unknown at each. Truncating the
                // interpolation, or a V-cycle, loses the bending of a slender body a little more on each level.
                HYPRE_BoomerAMGSetNodal(multigrid.0, ROW_SUM_NORM);
                HYPRE_BoomerAMGSetNodalDiag(multigrid.0, 1);
                HYPRE_BoomerAMGSetInterpVecVariant(multigrid.0, GLOBAL_MATRIX);
                HYPRE_BoomerAMGSetInterpVectors(
                    multigrid.0,
                    objects.len() as i32,
                    objects.as_mut_ptr().cast(),
                );
                HYPRE_BoomerAMGSetPMaxElmts(multigrid.0, 0);
                HYPRE_BoomerAMGSetCycleType(multigrid.0, W_CYCLE);
                HYPRE_BoomerAMGSetMaxCoarseSize(multigrid.0, 200);
            }
            Hierarchy { multigrid, _rotations: (rotations, objects), rhs, x, matrix }
        }
    }

    /// Takes a `step` of the multigrid. Returns hypre's error flags.
    fn run(&self, step: Step) -> i32 {
        let mut matrix = null_mut();
        // SAFETY: `step` is one of this solver's, and the objects that it gets belong to live handles.
        unsafe {
            HYPRE_IJMatrixGetObject(self.matrix.0, &mut matrix);
            step(self.multigrid.0, matrix, self.rhs.object(), self.x.object())
        }
    }

    /// Makes it ready for [`cycle`](Self::cycle). Returns hypre's error flags.
    pub fn set_up(&self) -> i32 {
        self.run(HYPRE_BoomerAMGSetup)
    }

    /// Replaces this rank's rows of a residual by those of its correction.
    pub fn cycle(&self, vector: &mut [f64]) {
        self.rhs.set(vector);
        vector.fill(0.0);
        self.x.set(vector);
        self.run(HYPRE_BoomerAMGSolve);
        self.x.get(vector);
    }
}
