/* The declarations of ffi.rs in C. This compiles only if the installed headers agree with them. */
#include <stdint.h>
#include <HYPRE.h>
#include <HYPRE_IJ_mv.h>
#include <HYPRE_parcsr_ls.h>

#ifdef HYPRE_SEQUENTIAL
#error hypre is built without MPI
#endif
#if defined(HYPRE_USING_GPU) || defined(HYPRE_USING_CUDA) || defined(HYPRE_USING_HIP) || \
    defined(HYPRE_USING_SYCL) || defined(HYPRE_USING_DEVICE_OPENMP)
#error hypre is built for a GPU, and would take our arrays for device memory
#endif
_Static_assert(HYPRE_PARCSR == 5555 && HYPRE_ERROR_MEMORY == 2 && HYPRE_ERROR_CONV == 256, "constants");
_Static_assert(sizeof(HYPRE_Solver) == sizeof(void *) && sizeof(HYPRE_IJMatrix) == sizeof(void *), "handles");

/* From 2.29 on, HYPRE_Init is only a macro. The build script looks for this definition. */
#if HYPRE_RELEASE_NUMBER >= 22900
#define OOMPH_HYPRE_INITIALIZE
int32_t HYPRE_Initialize(void);
#else
int32_t HYPRE_Init(void);
#endif
int32_t HYPRE_Finalize(void);
int32_t HYPRE_ClearAllErrors(void);
int32_t HYPRE_IJMatrixCreate(MPI_Comm, int32_t, int32_t, int32_t, int32_t, HYPRE_IJMatrix *);
int32_t HYPRE_IJMatrixDestroy(HYPRE_IJMatrix);
int32_t HYPRE_IJMatrixSetObjectType(HYPRE_IJMatrix, int32_t);
int32_t HYPRE_IJMatrixSetRowSizes(HYPRE_IJMatrix, const int32_t *);
int32_t HYPRE_IJMatrixInitialize(HYPRE_IJMatrix);
int32_t HYPRE_IJMatrixAddToValues(HYPRE_IJMatrix, int32_t, int32_t *, const int32_t *, const int32_t *, const double *);
int32_t HYPRE_IJMatrixAssemble(HYPRE_IJMatrix);
int32_t HYPRE_IJMatrixGetObject(HYPRE_IJMatrix, void **);
int32_t HYPRE_IJVectorCreate(MPI_Comm, int32_t, int32_t, HYPRE_IJVector *);
int32_t HYPRE_IJVectorDestroy(HYPRE_IJVector);
int32_t HYPRE_IJVectorSetObjectType(HYPRE_IJVector, int32_t);
int32_t HYPRE_IJVectorInitialize(HYPRE_IJVector);
int32_t HYPRE_IJVectorSetValues(HYPRE_IJVector, int32_t, const int32_t *, const double *);
int32_t HYPRE_IJVectorAssemble(HYPRE_IJVector);
int32_t HYPRE_IJVectorGetValues(HYPRE_IJVector, int32_t, const int32_t *, double *);
int32_t HYPRE_IJVectorGetObject(HYPRE_IJVector, void **);
int32_t HYPRE_BoomerAMGCreate(HYPRE_Solver *);
int32_t HYPRE_BoomerAMGDestroy(HYPRE_Solver);
int32_t HYPRE_BoomerAMGSetTol(HYPRE_Solver, double);
int32_t HYPRE_BoomerAMGSetMaxIter(HYPRE_Solver, int32_t);
int32_t HYPRE_BoomerAMGSetRelaxType(HYPRE_Solver, int32_t);
int32_t HYPRE_BoomerAMGSetNumFunctions(HYPRE_Solver, int32_t);
int32_t HYPRE_BoomerAMGSetCycleType(HYPRE_Solver, int32_t);
int32_t HYPRE_BoomerAMGSetNodal(HYPRE_Solver, int32_t);
int32_t HYPRE_BoomerAMGSetNodalDiag(HYPRE_Solver, int32_t);
int32_t HYPRE_BoomerAMGSetInterpVecVariant(HYPRE_Solver, int32_t);
int32_t HYPRE_BoomerAMGSetPMaxElmts(HYPRE_Solver, int32_t);
int32_t HYPRE_BoomerAMGSetMaxCoarseSize(HYPRE_Solver, int32_t);
int32_t HYPRE_BoomerAMGSetInterpVectors(HYPRE_Solver, int32_t, HYPRE_ParVector *);
int32_t HYPRE_BoomerAMGSetDofFunc(HYPRE_Solver, int32_t *);
int32_t HYPRE_BoomerAMGSetup(HYPRE_Solver, HYPRE_ParCSRMatrix, HYPRE_ParVector, HYPRE_ParVector);
int32_t HYPRE_BoomerAMGSolve(HYPRE_Solver, HYPRE_ParCSRMatrix, HYPRE_ParVector, HYPRE_ParVector);
