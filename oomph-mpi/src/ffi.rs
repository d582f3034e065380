//! hypre's C interface, and owners that free what they create. All of the crate's `unsafe` is here.
//!
//! `ffi.c` repeats the declarations, and the build checks them against the headers. hypre keeps
//! its error flags from call to call, so each sequence clears them first and reads them last. It
//! goes on to its end regardless, since other ranks wait in the collective calls.
#![allow(unsafe_code)]

use std::ffi::c_void;
use std::ops::Range;
use std::ptr::null_mut;

use mpi::ffi::MPI_Comm;
use mpi::raw::AsRaw;
use mpi::topology::SimpleCommunicator;
use oomph_linalg::Matrix;

type Handle = *mut c_void;
type Step = unsafe extern "C" fn(Handle, Handle, Handle, Handle) -> i32;

const CHEBYSHEV: i32 = 16;
const PARCSR: i32 = 5555;
pub(crate) const OUT_OF_MEMORY: i32 = 2;
pub(crate) const NOT_CONVERGED: i32 = 256;

unsafe extern "C" {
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

    fn HYPRE_BoomerAMGSetAggNumLevels(solver: Handle, levels: i32) -> i32;
    fn HYPRE_BoomerAMGSetNumPaths(solver: Handle, paths: i32) -> i32;
    fn HYPRE_BoomerAMGSetRelaxType(solver: Handle, smoother: i32) -> i32;
    fn HYPRE_BoomerAMGSetChebyFraction(solver: Handle, share: f64) -> i32;
    fn HYPRE_BoomerAMGSetNumFunctions(solver: Handle, count: i32) -> i32;
    fn HYPRE_BoomerAMGSetDofFunc(solver: Handle, components: *mut i32) -> i32;
    fn HYPRE_BoomerAMGSetup(solver: Handle, matrix: Handle, rhs: Handle, x: Handle) -> i32;
    fn HYPRE_BoomerAMGSolve(solver: Handle, matrix: Handle, rhs: Handle, x: Handle) -> i32;
    fn HYPRE_ParCSRPCGCreate(comm: MPI_Comm, solver: *mut Handle) -> i32;
    fn HYPRE_ParCSRPCGDestroy(solver: Handle) -> i32;
    fn HYPRE_ParCSRPCGSetTol(solver: Handle, tolerance: f64) -> i32;
    fn HYPRE_ParCSRPCGSetMaxIter(solver: Handle, count: i32) -> i32;
    fn HYPRE_ParCSRPCGSetPrecond(solver: Handle, apply: Step, set_up: Step, preconditioner: Handle) -> i32;
    fn HYPRE_ParCSRPCGSetup(solver: Handle, matrix: Handle, rhs: Handle, x: Handle) -> i32;
    fn HYPRE_ParCSRPCGSolve(solver: Handle, matrix: Handle, rhs: Handle, x: Handle) -> i32;
    fn HYPRE_ParCSRPCGGetNumIterations(solver: Handle, count: *mut i32) -> i32;
    fn HYPRE_ParCSRPCGGetFinalRelativeResidualNorm(solver: Handle, norm: *mut f64) -> i32;
    fn HYPRE_ParCSRGMRESCreate(comm: MPI_Comm, solver: *mut Handle) -> i32;
    fn HYPRE_ParCSRGMRESDestroy(solver: Handle) -> i32;
    fn HYPRE_ParCSRGMRESSetTol(solver: Handle, tolerance: f64) -> i32;
    fn HYPRE_ParCSRGMRESSetMaxIter(solver: Handle, count: i32) -> i32;
    fn HYPRE_ParCSRGMRESSetPrecond(solver: Handle, apply: Step, set_up: Step, preconditioner: Handle) -> i32;
    fn HYPRE_ParCSRGMRESSetup(solver: Handle, matrix: Handle, rhs: Handle, x: Handle) -> i32;
    fn HYPRE_ParCSRGMRESSolve(solver: Handle, matrix: Handle, rhs: Handle, x: Handle) -> i32;
    fn HYPRE_ParCSRGMRESGetNumIterations(solver: Handle, count: *mut i32) -> i32;
    fn HYPRE_ParCSRGMRESGetFinalRelativeResidualNorm(solver: Handle, norm: *mut f64) -> i32;
    fn HYPRE_ParCSRPCGSetTwoNorm(solver: Handle, on: i32) -> i32;
    fn HYPRE_ParCSRGMRESSetKDim(solver: Handle, length: i32) -> i32;
}

fn world() -> MPI_Comm {
    SimpleCommunicator::world().as_raw()
}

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
        // SAFETY: every solver holds the session that owns this, so none is left.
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

pub(crate) struct Settings {
    pub symmetric: bool,

    pub max_iterations: i32,
    pub three_dimensional: bool,
}

/// What an iteration reports, with hypre's error flags.
pub(crate) struct Outcome {
    pub flags: i32,
    pub iterations: usize,
    pub residual: f64,
}

/// A matrix with its Krylov solver and preconditioner. Fields drop in order, users first.
pub(crate) struct Solver {
    krylov: Owned,
    _multigrid: Owned,
    vectors: [Owned; 2],
    matrix: Owned,
    rows: Vec<i32>,
    symmetric: bool,
}

impl Solver {
    /// Sums the ranks' `part`s of a square matrix, of which this rank owns `own` rows, and sets the
    /// solver up. `components` has a number for every row. Also returns hypre's error flags.
    pub fn new(part: &Matrix, own: Range<usize>, components: &[usize], settings: &Settings) -> (Self, i32) {
        assert!(
            part.is_csr()
                && part.rows() == part.cols()
                && own.end <= part.rows()
                && components.len() == part.rows()
                && i32::try_from(part.rows()).is_ok()
        );
        let (first, last) = (own.start as i32, own.end as i32 - 1);
        let length = |row: usize| part.outer_view(row).map_or(0, |entries| entries.nnz() as i32);
        let sizes: Vec<_> = own.clone().map(length).collect();
        let count = components.iter().max().map_or(1, |&last| last as i32 + 1);
        // SAFETY: each handle is used between its creation and its drop, and each array has the length
        // that goes with it. Columns are below the size, which fits an i32, so they read the same as
        // one. hypre frees the array of components itself, so that comes from the C allocator.
        unsafe {
            HYPRE_ClearAllErrors();
            let matrix = Owned::new(
                |out| HYPRE_IJMatrixCreate(world(), first, last, first, last, out),
                HYPRE_IJMatrixDestroy,
            );
            HYPRE_IJMatrixSetObjectType(matrix.0, PARCSR);
            HYPRE_IJMatrixSetRowSizes(matrix.0, sizes.as_ptr());
            HYPRE_IJMatrixInitialize(matrix.0);
            for (row, entries) in (0..).zip(part.outer_iterator()).filter(|(_, entries)| entries.nnz() > 0) {
                HYPRE_IJMatrixAddToValues(
                    matrix.0,
                    1,
                    &mut (entries.nnz() as i32),
                    &row,
                    entries.indices().as_ptr().cast(),
                    entries.data().as_ptr(),
                );
            }
            HYPRE_IJMatrixAssemble(matrix.0);
            let vectors = [(); 2].map(|()| {
                let vector =
                    Owned::new(|out| HYPRE_IJVectorCreate(world(), first, last, out), HYPRE_IJVectorDestroy);
                HYPRE_IJVectorSetObjectType(vector.0, PARCSR);
                HYPRE_IJVectorInitialize(vector.0);
                HYPRE_IJVectorAssemble(vector.0);
                vector
            });

            let multigrid = Owned::new(|out| HYPRE_BoomerAMGCreate(out), HYPRE_BoomerAMGDestroy);
            HYPRE_BoomerAMGSetTol(multigrid.0, 0.0);
            HYPRE_BoomerAMGSetMaxIter(multigrid.0, 1);
            if settings.three_dimensional {
                // The first coarse matrix is otherwise so dense that it costs more than it saves.
                HYPRE_BoomerAMGSetAggNumLevels(multigrid.0, 1);
                HYPRE_BoomerAMGSetNumPaths(multigrid.0, 2);
                if settings.symmetric {
                    // Unlike Gauss-Seidel, this smoother loses nothing at the cuts between ranks.
                    HYPRE_BoomerAMGSetRelaxType(multigrid.0, CHEBYSHEV);
                    HYPRE_BoomerAMGSetChebyFraction(multigrid.0, 0.15);
                }
            }
            if count > 1 {
                let table = calloc(own.len().max(1), size_of::<i32>()).cast::<i32>();
                assert!(!table.is_null());
                components[own.clone()]
                    .iter()
                    .enumerate()
                    .for_each(|(k, &component)| table.add(k).write(component as i32));
                HYPRE_BoomerAMGSetNumFunctions(multigrid.0, count);
                HYPRE_BoomerAMGSetDofFunc(multigrid.0, table);
            }

            let krylov;
            if settings.symmetric {
                krylov = Owned::new(|out| HYPRE_ParCSRPCGCreate(world(), out), HYPRE_ParCSRPCGDestroy);
                HYPRE_ParCSRPCGSetTwoNorm(krylov.0, 1);

                HYPRE_ParCSRPCGSetMaxIter(krylov.0, settings.max_iterations);
                HYPRE_ParCSRPCGSetPrecond(krylov.0, HYPRE_BoomerAMGSolve, HYPRE_BoomerAMGSetup, multigrid.0);
            } else {
                krylov = Owned::new(|out| HYPRE_ParCSRGMRESCreate(world(), out), HYPRE_ParCSRGMRESDestroy);
                HYPRE_ParCSRGMRESSetKDim(krylov.0, 60);

                HYPRE_ParCSRGMRESSetMaxIter(krylov.0, settings.max_iterations);
                HYPRE_ParCSRGMRESSetPrecond(
                    krylov.0,
                    HYPRE_BoomerAMGSolve,
                    HYPRE_BoomerAMGSetup,
                    multigrid.0,
                );
            }
            let solver = Solver {
                krylov,
                _multigrid: multigrid,
                vectors,
                matrix,
                rows: (first..=last).collect(),
                symmetric: settings.symmetric,
            };
            let flags =
                solver.run(if settings.symmetric { HYPRE_ParCSRPCGSetup } else { HYPRE_ParCSRGMRESSetup });
            (solver, flags)
        }
    }

    fn run(&self, step: Step) -> i32 {
        let [mut matrix, mut rhs, mut x] = [null_mut(); 3];
        // SAFETY: `step` is one of this solver's, and the objects that it gets belong to live handles.
        unsafe {
            HYPRE_IJMatrixGetObject(self.matrix.0, &mut matrix);
            HYPRE_IJVectorGetObject(self.vectors[0].0, &mut rhs);
            HYPRE_IJVectorGetObject(self.vectors[1].0, &mut x);
            step(self.krylov.0, matrix, rhs, x)
        }
    }

    /// Improves this rank's rows of `x`, given its rows of the right-hand side.
    pub fn solve(&mut self, rhs: &[f64], x: &mut [f64], tolerance: f64) -> Outcome {
        assert!(rhs.len() == self.rows.len() && x.len() == rhs.len());
        let (count, rows, mut iterations, mut residual) = (rhs.len() as i32, self.rows.as_ptr(), 0, f64::NAN);
        // SAFETY: the handles are live, and the three arrays have `count` entries.
        let flags = unsafe {
            HYPRE_ClearAllErrors();
            for (vector, values) in self.vectors.iter().zip([rhs, x]) {
                HYPRE_IJVectorInitialize(vector.0);
                HYPRE_IJVectorSetValues(vector.0, count, rows, values.as_ptr());
                HYPRE_IJVectorAssemble(vector.0);
            }
            if self.symmetric {
                HYPRE_ParCSRPCGSetTol(self.krylov.0, tolerance);
                self.run(HYPRE_ParCSRPCGSolve);
                HYPRE_ParCSRPCGGetNumIterations(self.krylov.0, &mut iterations);
                HYPRE_ParCSRPCGGetFinalRelativeResidualNorm(self.krylov.0, &mut residual);
            } else {
                HYPRE_ParCSRGMRESSetTol(self.krylov.0, tolerance);
                self.run(HYPRE_ParCSRGMRESSolve);
                HYPRE_ParCSRGMRESGetNumIterations(self.krylov.0, &mut iterations);
                HYPRE_ParCSRGMRESGetFinalRelativeResidualNorm(self.krylov.0, &mut residual);
            }
            HYPRE_IJVectorGetValues(self.vectors[1].0, count, rows, x.as_mut_ptr())
        };
        Outcome { flags, iterations: iterations as usize, residual }
    }
}
