!> The part of a plan that replaces its operator A, and gives it a mass matrix M or a solver for M - gamma A.
module phimv_operators
  use, intrinsic :: iso_c_binding, only: c_funloc, c_int, c_loc, c_null_funptr, c_null_ptr, c_ptr
  use phimv_c_api, only: c_plan_destroy, c_plan_set_mass, c_plan_set_operator, c_plan_set_solve_d, c_plan_set_solve_z
  use phimv_callbacks, only: matvec_code, phimv_solver, phimv_solver_complex, shifted_solve_d, shifted_solve_z, &
                             solve_code, user_code
  use phimv_constructors, only: create_over, plan_constructors
  use phimv_handles, only: context_of, find, record
  use phimv_shims, only: shim_solve_d, shim_solve_z
  use phimv_status, only: report
  implicit none
  private
  public :: plan_operators

  type, abstract, extends(plan_constructors) :: plan_operators
  contains
    private
    procedure, public :: set_operator, set_mass
    !> A real subroutine, or a real or complex solver object, which must outlive its use. With none, removes it.
    generic, public :: set_solve => set_solve_subroutine, set_solver_d, set_solver_z
    !> A complex subroutine.
    procedure, public :: set_solve_complex
    procedure :: set_solve_subroutine, set_solver_d, set_solver_z
  end type plan_operators

contains

  !> Replaces A by the operator of source, which may be destroyed afterwards.
  !> The settings, the mass matrix and the solver stay; a block matvec does not.
  subroutine set_operator(self, source, stat, errmsg)
    class(plan_operators), intent(inout) :: self
    class(plan_operators), intent(in) :: source
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(record), pointer :: plan
    call find(self, plan, stat, errmsg)
    if (.not. associated(plan)) return
    call take_operator(plan%handle, plan%code, source, c_plan_set_operator, stat, errmsg)
  end subroutine set_operator

  !> Takes the operator of mass, which may be destroyed afterwards, as the M of M u' = A u + ... With none, removes M.
  subroutine set_mass(self, mass, stat, errmsg)
    class(plan_operators), intent(inout) :: self
    class(plan_operators), intent(in), optional :: mass
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(record), pointer :: plan
    call find(self, plan, stat, errmsg)
    if (.not. associated(plan)) return
    if (present(mass)) then
      call take_operator(plan%handle, plan%mass_code, mass, c_plan_set_mass, stat, errmsg)
    else
      call report(c_plan_set_mass(plan%handle, c_null_ptr), stat, errmsg)
    end if
  end subroutine set_mass

  !> The library copies a callback with its context. So it is shown a stand-in for source whose context is the
  !> receiving plan's own, and that plan then needs nothing of the record of source.
  subroutine take_operator(handle, context, source, set, stat, errmsg)
    type(c_ptr), intent(in) :: handle
    type(user_code), intent(inout), target :: context
    class(plan_operators), intent(in) :: source
    procedure(c_plan_set_operator) :: set
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(record), pointer :: given
    type(matvec_code) :: matvec
    type(c_ptr) :: stand_in
    integer(c_int) :: status
    call find(source, given, stat, errmsg)
    if (.not. associated(given)) return
    matvec = given%code%matvec
    if (is_callback(matvec)) then
      status = create_over(matvec, given%n, c_loc(context), stand_in)
      if (status == 0) status = set(handle, stand_in)
      call c_plan_destroy(stand_in)
    else
      status = set(handle, given%handle)
    end if
    if (status == 0) context%matvec = matvec
    call report(status, stat, errmsg)
  end subroutine take_operator

  logical function is_callback(matvec)
    type(matvec_code), intent(in) :: matvec
    is_callback = associated(matvec%object_d) .or. associated(matvec%object_z) .or. &
                  associated(matvec%plain_d) .or. associated(matvec%plain_z) .or. associated(matvec%plain_external)
  end function is_callback

  subroutine set_solve_subroutine(self, solve, stat, errmsg)
    class(plan_operators), intent(inout) :: self
    procedure(shifted_solve_d), optional :: solve
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(solve_code) :: code
    code = solve_code()
    if (present(solve)) code%plain_d => solve
    call install_solver(self, code, stat, errmsg)
  end subroutine set_solve_subroutine

  subroutine set_solve_complex(self, solve, stat, errmsg)
    class(plan_operators), intent(inout) :: self
    procedure(shifted_solve_z) :: solve
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(solve_code) :: code
    code%plain_z => solve
    call install_solver(self, code, stat, errmsg)
  end subroutine set_solve_complex

  subroutine set_solver_d(self, solve, stat, errmsg)
    class(plan_operators), intent(inout) :: self
    class(phimv_solver), intent(inout), target :: solve
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(solve_code) :: code
    code%object_d => solve
    call install_solver(self, code, stat, errmsg)
  end subroutine set_solver_d

  subroutine set_solver_z(self, solve, stat, errmsg)
    class(plan_operators), intent(inout) :: self
    class(phimv_solver_complex), intent(inout), target :: solve
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(solve_code) :: code
    code%object_z => solve
    call install_solver(self, code, stat, errmsg)
  end subroutine set_solver_z

  subroutine install_solver(self, code, stat, errmsg)
    class(plan_operators), intent(inout) :: self
    type(solve_code), intent(in) :: code
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(record), pointer :: plan
    integer(c_int) :: status
    call find(self, plan, stat, errmsg)
    if (.not. associated(plan)) return
    if (associated(code%plain_d) .or. associated(code%object_d)) then
      status = c_plan_set_solve_d(plan%handle, c_funloc(shim_solve_d), context_of(plan))
    else if (associated(code%plain_z) .or. associated(code%object_z)) then
      status = c_plan_set_solve_z(plan%handle, c_funloc(shim_solve_z), context_of(plan))
    else
      status = c_plan_set_solve_d(plan%handle, c_null_funptr, c_null_ptr)
    end if
    if (status == 0) plan%code%solve = code
    call report(status, stat, errmsg)
  end subroutine install_solver

end module phimv_operators
