!> Exponential integrators for M u' = A u + g(t, u) and u' = f(t, u).
module phimv_integrators
  use, intrinsic :: iso_c_binding, only: c_double, c_funloc, c_funptr, c_int, c_int64_t, c_loc, c_null_funptr, c_null_ptr
  use phimv_arrays, only: array, expect, matrix_d, matrix_z, vector_d, vector_z
  ! allow(use-all)
  use phimv_c_api
  ! allow(use-all)
  use phimv_callbacks
  use phimv_handles, only: adopt, attach, context_of, find, hold, record, record_of, release, shared_handle
  use phimv_plans, only: phimv_plan
  ! allow(use-all)
  use phimv_shims
  use phimv_status, only: conclude, message_length, report
  implicit none
  private
  public :: phimv_integrator, phimv_integrator_statistics

  !> Totals since init, and the length of the last accepted step.
  type :: phimv_integrator_statistics
    integer(c_int64_t) :: steps = 0, rejected_steps = 0, evaluations = 0, matvecs = 0
    real(c_double) :: last_step_size = 0
    integer(c_int64_t) :: solves = 0
  end type phimv_integrator_statistics

  !> A time-stepper. The caller owns t and u, which always hold the last accepted state.
  type, extends(shared_handle) :: phimv_integrator
  contains
    private
    !> From a plan and g, or from n and f: a real subroutine, or a problem object, which must outlive the integrator.
    generic, public :: init => semilinear_d, general_d, semilinear_problem_d, semilinear_problem_z, &
                               general_problem_d, general_problem_z
    !> The same from complex subroutines.
    generic, public :: init_complex => semilinear_z, general_z
    procedure, public :: set, set_tolerances, set_observer, set_observer_complex, set_progress, get_plan, statistics
    !> One accepted step towards t_end.
    generic, public :: step => step_d, step_z
    !> Steps until t is t_end.
    generic, public :: advance => advance_d, advance_z
    !> Advances through times, and keeps the state at times(k) in states(:,k).
    generic, public :: solve => solve_d, solve_z
    generic, public :: assignment(=) => share
    procedure :: semilinear_d, semilinear_z, semilinear_problem_d, semilinear_problem_z
    procedure :: general_d, general_z, general_problem_d, general_problem_z
    procedure :: step_d, step_z, advance_d, advance_z, solve_d, solve_z, share
  end type phimv_integrator

contains

  impure elemental subroutine share(self, other)
    class(phimv_integrator), intent(inout) :: self
    type(phimv_integrator), intent(in) :: other
    type(record), pointer :: integrator
    integrator => record_of(other)
    call attach(self, integrator)
  end subroutine share

  subroutine semilinear_d(self, plan, g, stat, errmsg)
    class(phimv_integrator), intent(inout) :: self
    type(phimv_plan), intent(in) :: plan
    procedure(rhs_d) :: g
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(user_code) :: code
    code%rhs_d => g
    call semilinear(self, plan, code, c_integrator_create_semilinear_d, c_funloc(shim_rhs_d), stat, errmsg)
  end subroutine semilinear_d

  subroutine semilinear_problem_d(self, plan, g, stat, errmsg)
    class(phimv_integrator), intent(inout) :: self
    type(phimv_plan), intent(in) :: plan
    class(phimv_problem), intent(inout), target :: g
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(user_code) :: code
    code%problem_d => g
    call semilinear(self, plan, code, c_integrator_create_semilinear_d, c_funloc(shim_rhs_d), stat, errmsg)
  end subroutine semilinear_problem_d

  subroutine semilinear_z(self, plan, g, stat, errmsg)
    class(phimv_integrator), intent(inout) :: self
    type(phimv_plan), intent(in) :: plan
    procedure(rhs_z) :: g
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(user_code) :: code
    code%rhs_z => g
    call semilinear(self, plan, code, c_integrator_create_semilinear_z, c_funloc(shim_rhs_z), stat, errmsg)
  end subroutine semilinear_z

  subroutine semilinear_problem_z(self, plan, g, stat, errmsg)
    class(phimv_integrator), intent(inout) :: self
    type(phimv_plan), intent(in) :: plan
    class(phimv_problem_complex), intent(inout), target :: g
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(user_code) :: code
    code%problem_z => g
    call semilinear(self, plan, code, c_integrator_create_semilinear_z, c_funloc(shim_rhs_z), stat, errmsg)
  end subroutine semilinear_problem_z

  subroutine semilinear(self, plan, code, create, rhs, stat, errmsg)
    class(phimv_integrator), intent(inout) :: self
    type(phimv_plan), intent(in) :: plan
    type(user_code), intent(in) :: code
    procedure(c_integrator_create_semilinear_d) :: create
    type(c_funptr), value :: rhs
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(record), pointer :: integrator, linear
    integer(c_int) :: status
    call find(plan, linear, stat, errmsg)
    if (.not. associated(linear)) return
    allocate (integrator)
    integrator%n = linear%n
    integrator%code = code
    integrator%plan => linear
    call hold(linear)
    status = create(linear%handle, rhs, context_of(integrator), integrator%handle)
    call adopt(self, integrator, status, stat, errmsg)
  end subroutine semilinear

  subroutine general_d(self, n, f, jacobian, stat, errmsg)
    class(phimv_integrator), intent(inout) :: self
    integer, intent(in) :: n
    procedure(rhs_d) :: f
    procedure(jacobian_d), optional :: jacobian
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(user_code) :: code
    code%rhs_d => f
    if (present(jacobian)) code%jacobian_d => jacobian
    call general(self, n, code, present(jacobian), stat, errmsg)
  end subroutine general_d

  subroutine general_problem_d(self, n, f, stat, errmsg)
    class(phimv_integrator), intent(inout) :: self
    integer, intent(in) :: n
    class(phimv_problem), intent(inout), target :: f
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(user_code) :: code
    code%problem_d => f
    select type (f)
    class is (phimv_jacobian_problem)
      call general(self, n, code, .true., stat, errmsg)
    class default
      call general(self, n, code, .false., stat, errmsg)
    end select
  end subroutine general_problem_d

  subroutine general_z(self, n, f, jacobian, stat, errmsg)
    class(phimv_integrator), intent(inout) :: self
    integer, intent(in) :: n
    procedure(rhs_z) :: f
    procedure(jacobian_z), optional :: jacobian
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(user_code) :: code
    code%rhs_z => f
    if (present(jacobian)) code%jacobian_z => jacobian
    call general(self, n, code, present(jacobian), stat, errmsg)
  end subroutine general_z

  subroutine general_problem_z(self, n, f, stat, errmsg)
    class(phimv_integrator), intent(inout) :: self
    integer, intent(in) :: n
    class(phimv_problem_complex), intent(inout), target :: f
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(user_code) :: code
    code%problem_z => f
    select type (f)
    class is (phimv_jacobian_problem_complex)
      call general(self, n, code, .true., stat, errmsg)
    class default
      call general(self, n, code, .false., stat, errmsg)
    end select
  end subroutine general_problem_z

  subroutine general(self, n, code, has_jacobian, stat, errmsg)
    class(phimv_integrator), intent(inout) :: self
    integer, intent(in) :: n
    type(user_code), intent(in) :: code
    logical, intent(in) :: has_jacobian
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(record), pointer :: new
    type(c_funptr) :: jacobian
    integer(c_int) :: status
    allocate (new)
    allocate (new%plan)
    new%n = n
    new%code = code
    new%plan%borrowed = .true.
    jacobian = c_null_funptr
    if (associated(code%rhs_z) .or. associated(code%problem_z)) then
      if (has_jacobian) jacobian = c_funloc(shim_jacobian_z)
      status = c_integrator_create_general_z(new%n, c_funloc(shim_rhs_z), jacobian, context_of(new), new%handle)
    else
      if (has_jacobian) jacobian = c_funloc(shim_jacobian_d)
      status = c_integrator_create_general_d(new%n, c_funloc(shim_rhs_d), jacobian, context_of(new), new%handle)
    end if
    if (status == 0) status = c_integrator_get_plan(new%handle, new%plan%handle)
    if (status == 0) status = c_plan_get_size(new%plan%handle, new%plan%n)
    call adopt(self, new, status, stat, errmsg)
  end subroutine general

  !> A share of the plan that evaluates the phi-functions, for its settings. Destroy it like any other.
  subroutine get_plan(self, plan, stat, errmsg)
    class(phimv_integrator), intent(inout) :: self
    type(phimv_plan), intent(inout) :: plan
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(record), pointer :: integrator
    call find(self, integrator, stat, errmsg)
    if (.not. associated(integrator)) return
    call attach(plan, integrator%plan)
    if (present(stat)) stat = 0
  end subroutine get_plan

  !> Changes the settings that are given, in this order, up to the first that is refused.
  subroutine set(self, scheme, step_size, max_step_size, max_steps, stat, errmsg)
    class(phimv_integrator), intent(inout) :: self
    integer, intent(in), optional :: scheme, max_steps
    real(c_double), intent(in), optional :: step_size, max_step_size
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(record), pointer :: integrator
    integer(c_int) :: status
    call find(self, integrator, stat, errmsg)
    if (.not. associated(integrator)) return
    status = 0
    associate (handle => integrator%handle)
      if (present(scheme)) status = c_integrator_set_scheme(handle, int(scheme, c_int))
      if (status == 0 .and. present(step_size)) status = c_integrator_set_step_size(handle, step_size)
      if (status == 0 .and. present(max_step_size)) status = c_integrator_set_max_step_size(handle, max_step_size)
      if (status == 0 .and. present(max_steps)) status = c_integrator_set_max_steps(handle, int(max_steps, c_int64_t))
    end associate
    call report(status, stat, errmsg)
  end subroutine set

  !> Chooses adaptive steps.
  subroutine set_tolerances(self, rtol, atol, stat, errmsg)
    class(phimv_integrator), intent(inout) :: self
    real(c_double), intent(in) :: rtol, atol
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    call report(c_integrator_set_tolerances(self%handle(), rtol, atol), stat, errmsg)
  end subroutine set_tolerances

  !> Sets a function that sees each accepted state and stops the run by returning false. With none, removes it.
  subroutine set_observer(self, observer, stat, errmsg)
    class(phimv_integrator), intent(inout) :: self
    procedure(observer_d), optional :: observer
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(record), pointer :: integrator
    type(c_funptr) :: shim
    integer(c_int) :: status
    call find(self, integrator, stat, errmsg)
    if (.not. associated(integrator)) return
    shim = c_null_funptr
    if (present(observer)) shim = c_funloc(shim_observer_d)
    status = c_integrator_set_observer_d(integrator%handle, shim, context_of(integrator))
    if (status == 0 .and. present(observer)) integrator%code%observer_d => observer
    call report(status, stat, errmsg)
  end subroutine set_observer

  !> The same for a complex state.
  subroutine set_observer_complex(self, observer, stat, errmsg)
    class(phimv_integrator), intent(inout) :: self
    procedure(observer_z), optional :: observer
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(record), pointer :: integrator
    type(c_funptr) :: shim
    integer(c_int) :: status
    call find(self, integrator, stat, errmsg)
    if (.not. associated(integrator)) return
    shim = c_null_funptr
    if (present(observer)) shim = c_funloc(shim_observer_z)
    status = c_integrator_set_observer_z(integrator%handle, shim, context_of(integrator))
    if (status == 0 .and. present(observer)) integrator%code%observer_z => observer
    call report(status, stat, errmsg)
  end subroutine set_observer_complex

  !> Sets a function that sees the fraction done and cancels by returning false. With none, removes it.
  subroutine set_progress(self, progress, stat, errmsg)
    class(phimv_integrator), intent(inout) :: self
    procedure(progress_function), optional :: progress
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(record), pointer :: integrator
    type(c_funptr) :: shim
    integer(c_int) :: status
    call find(self, integrator, stat, errmsg)
    if (.not. associated(integrator)) return
    shim = c_null_funptr
    if (present(progress)) shim = c_funloc(shim_progress)
    status = c_integrator_set_progress(integrator%handle, shim, context_of(integrator))
    if (status == 0 .and. present(progress)) integrator%code%progress => progress
    call report(status, stat, errmsg)
  end subroutine set_progress

  !> The statistics so far, which an observer may read too.
  type(phimv_integrator_statistics) function statistics(self) result(totals)
    class(phimv_integrator), intent(in) :: self
    real(c_double), target :: step_size
    totals = phimv_integrator_statistics()
    if (c_integrator_get_steps(self%handle(), totals%steps) /= 0) return
    if (c_integrator_get_rejected_steps(self%handle(), totals%rejected_steps) /= 0) return
    if (c_integrator_get_evaluations(self%handle(), totals%evaluations) /= 0) return
    if (c_integrator_get_matvecs(self%handle(), totals%matvecs) /= 0) return
    if (c_integrator_get_solves(self%handle(), totals%solves) /= 0) return
    if (c_integrator_get_last_step_size(self%handle(), c_loc(step_size)) /= 0) return
    totals%last_step_size = step_size
  end function statistics

  recursive subroutine step_d(self, t, u, t_end, stat, errmsg)
    class(phimv_integrator), intent(inout) :: self
    real(c_double), intent(inout), target :: t
    real(c_double), intent(inout), contiguous, target :: u(:)
    real(c_double), intent(in) :: t_end
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    call move(self, c_integrator_step_d, t, vector_d(u), t_end, stat, errmsg)
  end subroutine step_d

  recursive subroutine step_z(self, t, u, t_end, stat, errmsg)
    class(phimv_integrator), intent(inout) :: self
    real(c_double), intent(inout), target :: t
    complex(c_double), intent(inout), contiguous, target :: u(:)
    real(c_double), intent(in) :: t_end
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    call move(self, c_integrator_step_z, t, vector_z(u), t_end, stat, errmsg)
  end subroutine step_z

  recursive subroutine advance_d(self, t, u, t_end, stat, errmsg)
    class(phimv_integrator), intent(inout) :: self
    real(c_double), intent(inout), target :: t
    real(c_double), intent(inout), contiguous, target :: u(:)
    real(c_double), intent(in) :: t_end
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    call move(self, c_integrator_advance_d, t, vector_d(u), t_end, stat, errmsg)
  end subroutine advance_d

  recursive subroutine advance_z(self, t, u, t_end, stat, errmsg)
    class(phimv_integrator), intent(inout) :: self
    real(c_double), intent(inout), target :: t
    complex(c_double), intent(inout), contiguous, target :: u(:)
    real(c_double), intent(in) :: t_end
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    call move(self, c_integrator_advance_z, t, vector_z(u), t_end, stat, errmsg)
  end subroutine advance_z

  recursive subroutine move(self, run, t, u, t_end, stat, errmsg)
    class(phimv_integrator), intent(inout) :: self
    procedure(c_integrator_step_d) :: run
    real(c_double), intent(inout), target :: t
    type(array), intent(in) :: u
    real(c_double), intent(in) :: t_end
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(record), pointer :: integrator
    character(len=message_length) :: message
    integer(c_int) :: status
    call find(self, integrator, stat, errmsg)
    if (.not. associated(integrator)) return
    message = ""
    call expect("size(u)", u%rows, integrator%n, "n", message)
    call hold(integrator)
    ! A wrong shape still enters the library, with no t, so that no other rank is left waiting.
    status = run(integrator%handle, merge(c_loc(t), c_null_ptr, message == ""), u%address, t_end)
    call conclude(message, status, stat, errmsg)
    call release(integrator)
  end subroutine move

  recursive subroutine solve_d(self, t, u, times, states, reached, stat, errmsg)
    class(phimv_integrator), intent(inout) :: self
    real(c_double), intent(inout), target :: t
    real(c_double), intent(inout), contiguous, target :: u(:), states(:, :)
    real(c_double), intent(in), contiguous, target :: times(:)
    integer, intent(out), optional :: reached
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    call visit(self, c_integrator_solve_d, t, vector_d(u), vector_d(times), matrix_d(states), reached, stat, errmsg)
  end subroutine solve_d

  recursive subroutine solve_z(self, t, u, times, states, reached, stat, errmsg)
    class(phimv_integrator), intent(inout) :: self
    real(c_double), intent(inout), target :: t
    complex(c_double), intent(inout), contiguous, target :: u(:), states(:, :)
    real(c_double), intent(in), contiguous, target :: times(:)
    integer, intent(out), optional :: reached
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    call visit(self, c_integrator_solve_z, t, vector_z(u), vector_d(times), matrix_z(states), reached, stat, errmsg)
  end subroutine solve_z

  recursive subroutine visit(self, run, t, u, times, states, reached, stat, errmsg)
    class(phimv_integrator), intent(inout) :: self
    procedure(c_integrator_solve_d) :: run
    real(c_double), intent(inout), target :: t
    type(array), intent(in) :: u, times, states
    integer, intent(out), optional :: reached
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(record), pointer :: integrator
    character(len=message_length) :: message
    integer(c_int64_t) :: written
    integer(c_int) :: status
    if (present(reached)) reached = 0
    call find(self, integrator, stat, errmsg)
    if (.not. associated(integrator)) return
    message = ""
    call expect("size(u)", u%rows, integrator%n, "n", message)
    call expect("size(states, 1)", states%rows, integrator%n, "n", message)
    call expect("size(states, 2)", states%columns, times%rows, "size(times)", message)
    written = 0
    call hold(integrator)
    status = run(integrator%handle, merge(c_loc(t), c_null_ptr, message == ""), u%address, times%rows, times%address, &
                 states%address, max(1_c_int64_t, integrator%n), written)
    if (present(reached)) reached = int(written)
    call conclude(message, status, stat, errmsg)
    call release(integrator)
  end subroutine visit

end module phimv_integrators
