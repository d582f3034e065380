"""The engineering jobs of docs/reference/performance.md in DOLFINx 0.11 with PETSc, on one core.

    python jobs.py FOLDER bracket|shedding|duct|cavity [METHOD] [CELLS]

FOLDER has the meshes. Its last line is a JSON object. `seconds` runs from the mesh in memory to the result, so it leaves out imports
and reading; forms are compiled on the first run and cached. The default METHOD is the fastest tried.
"""

import itertools
import json
import resource
import sys
import time
from pathlib import Path

import basix.ufl
import numpy as np
import ufl
from dolfinx import fem, mesh
from dolfinx.fem import petsc
from dolfinx.io.gmsh import read_from_msh
from mpi4py import MPI
from petsc4py import PETSc

MESHES = Path(sys.argv.pop(1))
TUNED = {"cffi_extra_compile_args": ["-O3", "-march=native"]}
MUMPS = {"ksp_type": "preonly", "pc_type": "lu", "pc_factor_mat_solver_type": "mumps"}
METHODS = {
    "lu": MUMPS,
    "cholesky": MUMPS | {"pc_type": "cholesky"},
    "gamg": {"ksp_type": "cg", "ksp_rtol": 1e-8, "pc_type": "gamg"},
    # Keeps the factors as a preconditioner, and renews them every 40th Newton step.
    "lagged": MUMPS | {"ksp_type": "gmres", "ksp_rtol": 1e-4, "snes_lag_preconditioner": 40, "snes_lag_preconditioner_persists": True},
    # Newton's method on an old Jacobian, renewed every 40th step.
    "frozen": MUMPS | {"snes_lag_jacobian": 40, "snes_lag_jacobian_persists": True},
    # Block triangular: BoomerAMG for the velocity, and a Schur complement from its diagonal.
    "schur": {
        "ksp_type": "fgmres", "ksp_rtol": 1e-3, "ksp_gmres_restart": 200, "pc_type": "fieldsplit",
        "pc_fieldsplit_type": "schur", "pc_fieldsplit_schur_fact_type": "upper", "pc_fieldsplit_schur_precondition": "selfp",
        "fieldsplit_u_ksp_type": "preonly", "fieldsplit_u_pc_type": "hypre",
        "fieldsplit_u_pc_hypre_boomeramg_strong_threshold": 0.5, "fieldsplit_u_pc_hypre_boomeramg_coarsen_type": "HMIS",
        "fieldsplit_u_pc_hypre_boomeramg_interp_type": "ext+i", "fieldsplit_u_pc_hypre_boomeramg_P_max": 4,
        "fieldsplit_p_ksp_type": "preonly", "fieldsplit_p_pc_type": "jacobi",
    },
}


def read(name, dimension):
    data = read_from_msh(MESHES / name, MPI.COMM_SELF, gdim=dimension)
    return data, {name: group.tag for name, group in data.physical_groups.items()}


def number(form):
    return fem.assemble_scalar(fem.form(form))


def bracket(method):
    data, tag = read("bracket-fine.msh", 3)
    start = time.perf_counter()
    space = fem.functionspace(data.mesh, ("P", 2, (3,)))
    u, v = ufl.TrialFunction(space), ufl.TestFunction(space)
    dx, ds = ufl.dx(data.mesh, subdomain_data=data.cell_tags), ufl.ds(data.mesh, subdomain_data=data.facet_tags)
    stiffness = sum(
        (young / (1 + nu) * ufl.inner(ufl.sym(ufl.grad(u)), ufl.grad(v)) + young * nu / (1 + nu) / (1 - 2 * nu) * ufl.div(u) * ufl.div(v)) * dx(tag[part])
        for part, young, nu in [("plate", 210e9, 0.3), ("arm", 70e9, 0.33)]
    )
    held = fem.dirichletbc(np.zeros(3), fem.locate_dofs_topological(space, 2, data.facet_tags.find(tag["top"])), space)
    problem = petsc.LinearProblem(stiffness, (1e5 * v[1] - 5e5 * v[2]) * ds(tag["tip"]), bcs=[held], petsc_options_prefix="job_",
                                  petsc_options=METHODS[method], jit_options=TUNED)
    x = space.tabulate_dof_coordinates()
    x -= x.mean(0)
    rigid = [np.tile(axis, len(x)) for axis in np.eye(3)] + [np.cross(axis, x).ravel() for axis in np.eye(3)]
    rigid = np.linalg.qr(np.array(rigid).T)[0].T.copy()
    problem.A.setNearNullSpace(PETSc.NullSpace().create(vectors=[PETSc.Vec().createWithArray(mode) for mode in rigid]))
    problem.A.setOption(PETSc.Mat.Option.SPD, True)
    sag = number(problem.solve()[2] * ds(tag["tip"])) / 4e-4
    solved = time.perf_counter()
    problem.A.zeroEntries()
    petsc.assemble_matrix(problem.A, problem.a, bcs=[held]).assemble()
    refill = time.perf_counter() - solved
    return start + refill, {"sag": sag, "iterations": problem.solver.getIterationNumber(), "refill_seconds": refill}


class Flow:
    """Taylor-Hood Navier-Stokes, with BDF2 if there is a step."""

    def __init__(self, grid, viscosity, step=None, stress=False):
        self.grid, dimension = grid, grid.topology.dim
        self.spaces = [fem.functionspace(grid, basix.ufl.element("P", grid.basix_cell(), degree, shape=shape))
                       for degree, shape in [(2, (dimension,)), (1, None)]]
        self.u, self.p = fem.Function(self.spaces[0], name="u"), fem.Function(self.spaces[1], name="p")
        self.history = [fem.Function(self.spaces[0]) for _ in range(2)]
        (v, q), u = map(ufl.TestFunction, self.spaces), self.u
        rate = (1.5 * u - 2 * self.history[0] + 0.5 * self.history[1]) / step if step else 0 * u
        shear = ufl.grad(u) + ufl.grad(u).T if stress else ufl.grad(u)
        dx = ufl.dx(degree=5)
        self.forms = [(ufl.inner(rate + ufl.grad(u) * u, v) + viscosity * ufl.inner(shear, ufl.grad(v)) - self.p * ufl.div(v)) * dx,
                      (fem.Constant(grid, 0.0) * self.p - ufl.div(u)) * q * dx]
        self.momentum = fem.form(self.forms[0], jit_options=TUNED)

    def nodes(self, faces):
        return fem.locate_dofs_topological(self.spaces[0], self.grid.topology.dim - 1, faces)

    def solver(self, conditions, method):
        options = {"snes_rtol": 1e-8, "snes_stol": 0, "snes_linesearch_type": "none", "snes_error_if_not_converged": True, "snes_max_it": 100}
        problem = petsc.NonlinearProblem(self.forms, [self.u, self.p], bcs=conditions, petsc_options_prefix="job_",
                                         petsc_options=options | METHODS[method], jit_options=TUNED, kind="mpi")
        if method == "schur":
            sizes = np.cumsum([0, len(self.u.x.array), len(self.p.x.array)])
            parts = [PETSc.IS().createStride(b - a, a, 1) for a, b in itertools.pairwise(sizes)]
            parts[0].setBlockSize(self.grid.topology.dim)
            problem.solver.getKSP().getPC().setFieldSplitIS(*zip("up", parts))
            for key, value in METHODS[method].items():
                PETSc.Options()["job_" + key] = value
        return problem

    def force(self, nodes):
        return -fem.assemble_vector(self.momentum).array.reshape(-1, self.grid.topology.dim)[nodes].sum(0)


def past_cylinder(file, dimension, method, step=None):
    data, tag = read(file, dimension)
    start, flow = time.perf_counter(), Flow(data.mesh, 1e-3, step)
    nodes = {name: flow.nodes(data.facet_tags.find(tag[name])) for name in ("inlet", "walls", "cylinder")}
    inflow = fem.Function(flow.spaces[0])
    conditions = [fem.dirichletbc(inflow, nodes["inlet"])]
    conditions += [fem.dirichletbc(np.zeros(dimension), nodes[name], flow.spaces[0]) for name in ("walls", "cylinder")]
    return start, flow, flow.solver(conditions, method), inflow, nodes["cylinder"]


def shedding(method):
    start, flow, problem, inflow, cylinder = past_cylinder("channel-fine.msh", 2, method, 0.005)
    inflow.interpolate(lambda x: [6 * x[1] * (0.41 - x[1]) / 0.41**2, 0 * x[0]])
    full, (last, before) = inflow.x.array.copy(), flow.history
    for k in range(1, 201):
        before.x.array[:], last.x.array[:] = last.x.array, flow.u.x.array
        flow.u.x.array[:] = 2 * last.x.array - before.x.array
        inflow.x.array[:] = full * (1 - np.exp(-((k * 0.005 / 0.2) ** 2)))
        problem.solve()
        drag, lift = 20 * flow.force(cylinder)
    return start, {"drag": drag, "lift": lift}


def duct(method):
    start, flow, problem, inflow, cylinder = past_cylinder("duct.msh", 3, method)
    inflow.interpolate(lambda x: [7.2 * x[1] * x[2] * (0.41 - x[1]) * (0.41 - x[2]) / 0.41**4, 0 * x[0], 0 * x[0]])
    problem.solve()
    return start, {"drag": flow.force(cylinder)[0] * 2 / (0.04 * 0.041), "iterations": problem.solver.getLinearSolveIterations()}


def cavity(method, cells="16"):
    grid = mesh.create_unit_cube(MPI.COMM_SELF, *[int(cells)] * 3, mesh.CellType.hexahedron)
    start, flow = time.perf_counter(), Flow(grid, 1e-2, stress=True)
    grid.topology.create_connectivity(2, 3)
    lid = fem.Function(flow.spaces[0])
    inside = lambda s: (s > 1e-9) & (s < 1 - 1e-9)
    lid.interpolate(lambda x: [1.0 * ((x[1] > 1 - 1e-9) & inside(x[0]) & inside(x[2])), 0 * x[0], 0 * x[0]])
    conditions = [fem.dirichletbc(lid, flow.nodes(mesh.exterior_facet_indices(grid.topology)))]
    if method != "schur":
        conditions.append(fem.dirichletbc(0.0, np.zeros(1, np.int32), flow.spaces[1]))
    problem = flow.solver(conditions, method)
    problem.solve()
    return start, {"kinetic_energy": number(ufl.inner(flow.u, flow.u) / 2 * ufl.dx), "iterations": problem.solver.getLinearSolveIterations()}


FASTEST = {"bracket": "gamg", "shedding": "frozen", "duct": "lu", "cavity": "lagged"}
job = sys.argv[1]
begun, result = globals()[job](*sys.argv[2:] or [FASTEST[job]])
megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
print(json.dumps(result | {"seconds": time.perf_counter() - begun, "peak_megabytes": megabytes}))
