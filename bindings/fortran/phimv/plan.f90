!> The plan, and how it is applied.
!> Procedures on the way to a callback are recursive, as the callback may use another plan.
module phimv_plans
  use, intrinsic :: iso_c_binding, only: c_double, c_int, c_int64_t
  use phimv_arrays, only: address_of, array, expect, matrix_d, matrix_z, scalar_d, scalar_z, vector_d, vector_z
  use phimv_c_api, only: c_apply_d, c_apply_z
  use phimv_handles, only: attach, find, hold, record, record_of, release
  use phimv_operators, only: plan_operators
  use phimv_status, only: conclude, message_length
  implicit none
  private
  public :: phimv_plan

  !> An operator A, with the settings and workspace for combinations of phi-functions of it.
  type, extends(plan_operators) :: phimv_plan
  contains
    private
    !> w(:,i) = exp(t(i) A) v0 + the sum over j of alpha(i)**j phi_j(t(i) A) v(:,j). alpha is t by default.
    generic, public :: apply => one_d, many_d, one_z, many_z, one_mixed, many_mixed, &
                                one_d_p1, many_d_p1, one_z_p1, many_z_p1, one_mixed_p1, many_mixed_p1
    generic, public :: assignment(=) => share
    procedure :: one_d, many_d, one_z, many_z, one_mixed, many_mixed, share
    procedure :: one_d_p1, many_d_p1, one_z_p1, many_z_p1, one_mixed_p1, many_mixed_p1
  end type phimv_plan

contains

  impure elemental subroutine share(self, other)
    class(phimv_plan), intent(inout) :: self
    type(phimv_plan), intent(in) :: other
    type(record), pointer :: plan
    plan => record_of(other)
    call attach(self, plan)
  end subroutine share

  recursive subroutine one_d(self, t, w, v0, v, alpha, stat, errmsg)
    class(phimv_plan), intent(inout) :: self
    real(c_double), intent(in), target :: t
    real(c_double), intent(inout), contiguous, target :: w(:)
    real(c_double), intent(in), optional, target :: v0(:), v(:, :)
    real(c_double), intent(in), optional, target :: alpha
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    call evaluate(self, c_apply_d, scalar_d(t), vector_d(w), vector_d(v0), matrix_d(v), scalar_d(alpha), stat, errmsg)
  end subroutine one_d

  recursive subroutine many_d(self, t, w, v0, v, alpha, stat, errmsg)
    class(phimv_plan), intent(inout) :: self
    real(c_double), intent(in), contiguous, target :: t(:)
    real(c_double), intent(inout), contiguous, target :: w(:, :)
    real(c_double), intent(in), optional, target :: v0(:), v(:, :), alpha(:)
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    call evaluate(self, c_apply_d, vector_d(t), matrix_d(w), vector_d(v0), matrix_d(v), vector_d(alpha), stat, errmsg)
  end subroutine many_d

  recursive subroutine one_z(self, t, w, v0, v, alpha, stat, errmsg)
    class(phimv_plan), intent(inout) :: self
    complex(c_double), intent(in), target :: t
    complex(c_double), intent(inout), contiguous, target :: w(:)
    complex(c_double), intent(in), optional, target :: v0(:), v(:, :)
    complex(c_double), intent(in), optional, target :: alpha
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    call evaluate(self, c_apply_z, scalar_z(t), vector_z(w), vector_z(v0), matrix_z(v), scalar_z(alpha), stat, errmsg)
  end subroutine one_z

  recursive subroutine many_z(self, t, w, v0, v, alpha, stat, errmsg)
    class(phimv_plan), intent(inout) :: self
    complex(c_double), intent(in), contiguous, target :: t(:)
    complex(c_double), intent(inout), contiguous, target :: w(:, :)
    complex(c_double), intent(in), optional, target :: v0(:), v(:, :), alpha(:)
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    call evaluate(self, c_apply_z, vector_z(t), matrix_z(w), vector_z(v0), matrix_z(v), vector_z(alpha), stat, errmsg)
  end subroutine many_z

  !> Real times with complex vectors.
  recursive subroutine one_mixed(self, t, w, v0, v, alpha, stat, errmsg)
    class(phimv_plan), intent(inout) :: self
    real(c_double), intent(in) :: t
    complex(c_double), intent(inout), contiguous, target :: w(:)
    complex(c_double), intent(in), optional, target :: v0(:), v(:, :)
    real(c_double), intent(in), optional :: alpha
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    if (present(alpha)) then
      call one_z(self, cmplx(t, kind=c_double), w, v0, v, cmplx(alpha, kind=c_double), stat, errmsg)
    else
      call one_z(self, cmplx(t, kind=c_double), w, v0, v, stat=stat, errmsg=errmsg)
    end if
  end subroutine one_mixed

  !> Real times with complex vectors.
  recursive subroutine many_mixed(self, t, w, v0, v, alpha, stat, errmsg)
    class(phimv_plan), intent(inout) :: self
    real(c_double), intent(in) :: t(:)
    complex(c_double), intent(inout), contiguous, target :: w(:, :)
    complex(c_double), intent(in), optional, target :: v0(:), v(:, :)
    real(c_double), intent(in), optional :: alpha(:)
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    if (present(alpha)) then
      call many_z(self, cmplx(t, kind=c_double), w, v0, v, cmplx(alpha, kind=c_double), stat, errmsg)
    else
      call many_z(self, cmplx(t, kind=c_double), w, v0, v, stat=stat, errmsg=errmsg)
    end if
  end subroutine many_mixed

  ! The same six for p = 1, with v as a vector.

  recursive subroutine one_d_p1(self, t, w, v0, v, alpha, stat, errmsg)
    class(phimv_plan), intent(inout) :: self
    real(c_double), intent(in), target :: t
    real(c_double), intent(inout), contiguous, target :: w(:)
    real(c_double), intent(in), optional, target :: v0(:)
    real(c_double), intent(in), target :: v(:)
    real(c_double), intent(in), optional, target :: alpha
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    call evaluate(self, c_apply_d, scalar_d(t), vector_d(w), vector_d(v0), vector_d(v), scalar_d(alpha), stat, errmsg)
  end subroutine one_d_p1

  recursive subroutine many_d_p1(self, t, w, v0, v, alpha, stat, errmsg)
    class(phimv_plan), intent(inout) :: self
    real(c_double), intent(in), contiguous, target :: t(:)
    real(c_double), intent(inout), contiguous, target :: w(:, :)
    real(c_double), intent(in), optional, target :: v0(:), alpha(:)
    real(c_double), intent(in), target :: v(:)
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    call evaluate(self, c_apply_d, vector_d(t), matrix_d(w), vector_d(v0), vector_d(v), vector_d(alpha), stat, errmsg)
  end subroutine many_d_p1

  recursive subroutine one_z_p1(self, t, w, v0, v, alpha, stat, errmsg)
    class(phimv_plan), intent(inout) :: self
    complex(c_double), intent(in), target :: t
    complex(c_double), intent(inout), contiguous, target :: w(:)
    complex(c_double), intent(in), optional, target :: v0(:)
    complex(c_double), intent(in), target :: v(:)
    complex(c_double), intent(in), optional, target :: alpha
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    call evaluate(self, c_apply_z, scalar_z(t), vector_z(w), vector_z(v0), vector_z(v), scalar_z(alpha), stat, errmsg)
  end subroutine one_z_p1

  recursive subroutine many_z_p1(self, t, w, v0, v, alpha, stat, errmsg)
    class(phimv_plan), intent(inout) :: self
    complex(c_double), intent(in), contiguous, target :: t(:)
    complex(c_double), intent(inout), contiguous, target :: w(:, :)
    complex(c_double), intent(in), optional, target :: v0(:), alpha(:)
    complex(c_double), intent(in), target :: v(:)
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    call evaluate(self, c_apply_z, vector_z(t), matrix_z(w), vector_z(v0), vector_z(v), vector_z(alpha), stat, errmsg)
  end subroutine many_z_p1

  recursive subroutine one_mixed_p1(self, t, w, v0, v, alpha, stat, errmsg)
    class(phimv_plan), intent(inout) :: self
    real(c_double), intent(in) :: t
    complex(c_double), intent(inout), contiguous, target :: w(:)
    complex(c_double), intent(in), optional, target :: v0(:)
    complex(c_double), intent(in), target :: v(:)
    real(c_double), intent(in), optional :: alpha
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    if (present(alpha)) then
      call one_z_p1(self, cmplx(t, kind=c_double), w, v0, v, cmplx(alpha, kind=c_double), stat, errmsg)
    else
      call one_z_p1(self, cmplx(t, kind=c_double), w, v0, v, stat=stat, errmsg=errmsg)
    end if
  end subroutine one_mixed_p1

  recursive subroutine many_mixed_p1(self, t, w, v0, v, alpha, stat, errmsg)
    class(phimv_plan), intent(inout) :: self
    real(c_double), intent(in) :: t(:)
    complex(c_double), intent(inout), contiguous, target :: w(:, :)
    complex(c_double), intent(in), optional, target :: v0(:)
    complex(c_double), intent(in), target :: v(:)
    real(c_double), intent(in), optional :: alpha(:)
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    if (present(alpha)) then
      call many_z_p1(self, cmplx(t, kind=c_double), w, v0, v, cmplx(alpha, kind=c_double), stat, errmsg)
    else
      call many_z_p1(self, cmplx(t, kind=c_double), w, v0, v, stat=stat, errmsg=errmsg)
    end if
  end subroutine many_mixed_p1

  recursive subroutine evaluate(self, apply, t, w, v0, v, alpha, stat, errmsg)
    class(phimv_plan), intent(inout) :: self
    procedure(c_apply_d) :: apply
    type(array), intent(in), target :: t, w, v0, v, alpha
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(record), pointer :: plan
    character(len=message_length) :: message
    integer(c_int64_t) :: r, leading
    integer(c_int) :: status
    call find(self, plan, stat, errmsg)
    if (.not. associated(plan)) return
    message = ""
    call expect("size(w, 1)", w%rows, plan%n, "n", message)
    call expect("size(w, 2)", w%columns, t%rows, "size(t)", message)
    if (v0%given) call expect("size(v0)", v0%rows, plan%n, "n", message)
    if (v%given) call expect("size(v, 1)", v%rows, plan%n, "n", message)
    if (alpha%given) call expect("size(alpha)", alpha%rows, t%rows, "size(t)", message)
    ! A wrong shape still enters the library, as an r that it refuses, so that no other rank is left waiting.
    r = merge(t%rows, -1_c_int64_t, message == "")
    leading = max(1_c_int64_t, plan%n)
    call hold(plan)
    status = apply(plan%handle, r, t%address, address_of(alpha), address_of(v0), v%columns, address_of(v), leading, &
                   w%address, leading)
    call conclude(message, status, stat, errmsg)
    call release(plan)
  end subroutine evaluate

end module phimv_plans
