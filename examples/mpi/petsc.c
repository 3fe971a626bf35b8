/* A PETSc matrix as the operator, and a KSP as the solve callback, on any number of ranks: one step
   w = exp(tA) u + t phi_1(tA) s of the 1D heat equation, with a norm of tA of 1e7.
   Build with: mpicc petsc.c $(pkg-config --cflags --libs phimv PETSc) -lm
   The usual options, such as -ksp_type and -pc_type, choose the solver. */
#include <math.h>
#include <petscksp.h>
#include <phimv_mpi.h>

/* phimv comes back to its latest four values of gamma. */
enum { KEPT = 4 };

/* A solver for I - gamma A, with its matrix and preconditioner. */
typedef struct {
    double gamma;
    KSP ksp;
} shifted_solver;

typedef struct {
    Mat a;
    Vec in, out;                  /* they own no memory: each call lends them phimv's arrays, so nothing is copied */
    shifted_solver solvers[KEPT]; /* the latest first */
    int setups;
} petsc_operator;

static int matvec(void *context, int64_t n, const double *x, double *y) {
    petsc_operator *op = context;
    (void)n;
    PetscCall(VecPlaceArray(op->in, x));
    PetscCall(VecPlaceArray(op->out, y));
    PetscErrorCode code = MatMult(op->a, op->in, op->out);
    PetscCall(VecResetArray(op->in));
    PetscCall(VecResetArray(op->out));
    return (int)code;
}

static PetscErrorCode create_ksp(Mat a, double gamma, KSP *ksp) {
    Mat shifted;
    PetscCall(MatDuplicate(a, MAT_COPY_VALUES, &shifted));
    PetscCall(MatScale(shifted, -gamma));
    PetscCall(MatShift(shifted, 1));
    PetscCall(KSPCreate(PETSC_COMM_WORLD, ksp));
    PetscCall(KSPSetOperators(*ksp, shifted, shifted));
    PetscCall(KSPSetType(*ksp, KSPCG));
    PetscCall(KSPSetNormType(*ksp, KSP_NORM_UNPRECONDITIONED)); /* the residual that phimv's tol refers to */
    PetscCall(KSPSetFromOptions(*ksp));
    return MatDestroy(&shifted); /* the KSP keeps a reference */
}

/* Brings the solver for gamma to the front. If there is none, a new one replaces that which has been idle longest. */
static PetscErrorCode select_solver(petsc_operator *op, double gamma) {
    int place = 0;
    while (place < KEPT - 1 && op->solvers[place].gamma != gamma) ++place;
    shifted_solver *found = &op->solvers[place];
    if (!found->ksp || found->gamma != gamma) {
        PetscCall(KSPDestroy(&found->ksp));
        PetscCall(create_ksp(op->a, gamma, &found->ksp));
        found->gamma = gamma;
        ++op->setups;
    }
    const shifted_solver chosen = *found;
    for (; place > 0; --place) op->solvers[place] = op->solvers[place - 1];
    op->solvers[0] = chosen;
    return 0;
}

/* Solves (I - gamma A) x = b. A KSP that stops short of tol is no failure: phimv checks x, and asks for a correction. */
static int solve(void *context, int64_t n, double gamma, double tol, const double *b, double *x) {
    petsc_operator *op = context;
    (void)n;
    PetscCall(select_solver(op, gamma));
    KSP ksp = op->solvers[0].ksp;
    PetscCall(KSPSetTolerances(ksp, tol, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
    PetscCall(VecPlaceArray(op->in, b));
    PetscCall(VecPlaceArray(op->out, x));
    PetscErrorCode code = KSPSolve(ksp, op->in, op->out);
    PetscCall(VecResetArray(op->in));
    PetscCall(VecResetArray(op->out));
    return (int)code;
}

static PetscErrorCode assemble(PetscInt size, Mat *a) {
    const double scale = (double)(size + 1) * (double)(size + 1);
    PetscInt first, end;
    PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, size, size, 3, NULL, 2, NULL, a));
    PetscCall(MatGetOwnershipRange(*a, &first, &end));
    for (PetscInt i = first; i < end; ++i) {
        const PetscInt columns[] = {i - 1, i, i + 1 < size ? i + 1 : -1}; /* PETSc ignores a negative index */
        const PetscScalar values[] = {scale, -2 * scale, scale};
        PetscCall(MatSetValues(*a, 1, &i, 3, columns, values, INSERT_VALUES));
    }
    PetscCall(MatAssemblyBegin(*a, MAT_FINAL_ASSEMBLY));
    return MatAssemblyEnd(*a, MAT_FINAL_ASSEMBLY);
}

/* The exact result in one row for u = s = 1: the steady state, and the odd sine modes that have not yet died. */
static double exact_solution(PetscInt size, PetscInt row, double t) {
    const double h = 1 / (double)(size + 1);
    const double x = h * (double)(row + 1);
    double sum = x * (1 - x) / 2;
    for (PetscInt k = 1; k <= size; k += 2) {
        const double half_angle = PETSC_PI * (double)k * h / 2;
        const double rate = pow(2 * sin(half_angle) / h, 2);
        const double decay = exp(-t * rate);
        if (decay == 0) break;
        const double amplitude_of_one = 2 * h / tan(half_angle);
        sum += decay * amplitude_of_one * (1 - 1 / rate) * sin(PETSC_PI * (double)k * x);
    }
    return sum;
}

int main(int argc, char **argv) {
    const PetscInt size = 4999;
    const double t = 0.1, tolerance = 1e-10;
    petsc_operator op = {0};
    PetscInt first, end;
    PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
    PetscCall(assemble(size, &op.a));
    PetscCall(MatGetOwnershipRange(op.a, &first, &end));
    const PetscInt n = end - first;
    PetscCall(VecCreateMPIWithArray(PETSC_COMM_WORLD, 1, n, size, NULL, &op.in));
    PetscCall(VecCreateMPIWithArray(PETSC_COMM_WORLD, 1, n, size, NULL, &op.out));

    double *u, *s, *w;
    PetscCall(PetscMalloc3(n, &u, n, &s, n, &w));
    for (PetscInt i = 0; i < n; ++i) u[i] = s[i] = 1;

    phimv_plan *plan = NULL;
    int64_t solves = 0;
    phimv_plan_create_d(n, matvec, &op, &plan); /* if this fails on one rank, the next call fails on all */
    int status = phimv_plan_set_communicator(plan, PETSC_COMM_WORLD);
    if (status == PHIMV_OK) status = phimv_plan_set_solve_d(plan, solve, &op);
    if (status == PHIMV_OK) status = phimv_plan_set_tolerance(plan, tolerance);
    if (status == PHIMV_OK) status = phimv_apply_d(plan, 1, &t, NULL, u, 1, s, n, w, n);
    if (status == PHIMV_OK) status = phimv_plan_last_solves(plan, &solves);
    PetscCheck(status == PHIMV_OK, PETSC_COMM_WORLD, PETSC_ERR_LIB, "phimv: %s", phimv_last_error());
    phimv_plan_destroy(plan);

    double squares[2] = {0, 0};
    for (PetscInt i = 0; i < n; ++i) {
        const double exact = exact_solution(size, first + i, t);
        squares[0] += (w[i] - exact) * (w[i] - exact);
        squares[1] += exact * exact;
    }
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, squares, 2, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD));
    const double error = sqrt(squares[0] / squares[1]);
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "relative error %.1e, solves %d, KSP setups %d\n", error, (int)solves, op.setups));

    PetscCall(PetscFree3(u, s, w));
    for (int i = 0; i < KEPT; ++i) PetscCall(KSPDestroy(&op.solvers[i].ksp));
    PetscCall(VecDestroy(&op.in));
    PetscCall(VecDestroy(&op.out));
    PetscCall(MatDestroy(&op.a));
    PetscCall(PetscFinalize());
    return error <= tolerance && solves > 0 ? 0 : 1;
}
