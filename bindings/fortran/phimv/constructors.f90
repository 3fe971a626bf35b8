!> The part of a plan that makes it from an operator.
module phimv_constructors
  use, intrinsic :: iso_c_binding, only: c_double, c_funloc, c_int, c_int32_t, c_int64_t, c_loc, c_ptr
  use phimv_arrays, only: array, empty, expect, matrix_d, matrix_z, vector_d, vector_z
  ! allow(use-all)
  use phimv_c_api
  use phimv_callbacks, only: matvec_code, matvec_d, matvec_external, matvec_z, phimv_operator, phimv_operator_complex, &
                             user_code
  use phimv_handles, only: adopt, context_of, record
  use phimv_settings, only: plan_settings
  use phimv_shims, only: shim_matvec_d, shim_matvec_z
  use phimv_status, only: message_length, refuse
  implicit none
  private
  public :: plan_constructors, create_over

  type, abstract, extends(plan_settings) :: plan_constructors
  contains
    private
    !> From a real subroutine, or a real or complex operator object, which must outlive the plan.
    generic, public :: init => init_subroutine, init_operator_d, init_operator_z
    !> From a complex subroutine, or an old real one. A generic name cannot tell subroutines apart.
    procedure, public :: init_complex, init_external
    !> From a matrix, which is copied. Indices count from 1.
    generic, public :: init_csr => csr_d, csr_z, csr64_d, csr64_z
    generic, public :: init_csc => csc_d, csc_z, csc64_d, csc64_z
    generic, public :: init_dense => dense_d, dense_z
    generic, public :: init_diagonal => diagonal_d, diagonal_z
    procedure :: init_subroutine, init_operator_d, init_operator_z
    procedure :: csr_d, csr_z, csr64_d, csr64_z, csc_d, csc_z, csc64_d, csc64_z, dense_d, dense_z
    procedure :: diagonal_d, diagonal_z
  end type plan_constructors

  integer(c_int), parameter :: index_base = 1

contains

  subroutine init_subroutine(self, n, matvec, stat, errmsg)
    class(plan_constructors), intent(inout) :: self
    integer, intent(in) :: n
    procedure(matvec_d) :: matvec
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(user_code) :: code
    code%matvec%plain_d => matvec
    call from_code(self, n, code, stat, errmsg)
  end subroutine init_subroutine

  subroutine init_complex(self, n, matvec, stat, errmsg)
    class(plan_constructors), intent(inout) :: self
    integer, intent(in) :: n
    procedure(matvec_z) :: matvec
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(user_code) :: code
    code%matvec%plain_z => matvec
    call from_code(self, n, code, stat, errmsg)
  end subroutine init_complex

  subroutine init_external(self, n, matvec, stat, errmsg)
    class(plan_constructors), intent(inout) :: self
    integer, intent(in) :: n
    procedure(matvec_external) :: matvec
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(user_code) :: code
    code%matvec%plain_external => matvec
    call from_code(self, n, code, stat, errmsg)
  end subroutine init_external

  subroutine init_operator_d(self, n, matvec, stat, errmsg)
    class(plan_constructors), intent(inout) :: self
    integer, intent(in) :: n
    class(phimv_operator), intent(inout), target :: matvec
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(user_code) :: code
    code%matvec%object_d => matvec
    call from_code(self, n, code, stat, errmsg)
  end subroutine init_operator_d

  subroutine init_operator_z(self, n, matvec, stat, errmsg)
    class(plan_constructors), intent(inout) :: self
    integer, intent(in) :: n
    class(phimv_operator_complex), intent(inout), target :: matvec
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(user_code) :: code
    code%matvec%object_z => matvec
    call from_code(self, n, code, stat, errmsg)
  end subroutine init_operator_z

  subroutine from_code(self, n, code, stat, errmsg)
    class(plan_constructors), intent(inout) :: self
    integer, intent(in) :: n
    type(user_code), intent(in) :: code
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(record), pointer :: plan
    integer(c_int) :: status
    allocate (plan)
    plan%n = n
    plan%code = code
    status = create_over(code%matvec, plan%n, context_of(plan), plan%handle)
    call adopt(self, plan, status, stat, errmsg)
  end subroutine from_code

  !> Makes a C plan, real or complex as matvec is. The context must hold a copy of matvec by the first product.
  integer(c_int) function create_over(matvec, n, context, handle) result(status)
    type(matvec_code), intent(in) :: matvec
    integer(c_int64_t), intent(in) :: n
    type(c_ptr), intent(in) :: context
    type(c_ptr), intent(out) :: handle
    if (associated(matvec%plain_z) .or. associated(matvec%object_z)) then
      status = c_plan_create_z(n, c_funloc(shim_matvec_z), context, handle)
    else
      status = c_plan_create_d(n, c_funloc(shim_matvec_d), context, handle)
    end if
  end function create_over

  subroutine csr_d(self, row_start, column, value, stat, errmsg)
    class(plan_constructors), intent(inout) :: self
    integer(c_int32_t), intent(in), contiguous, target :: row_start(:), column(:)
    real(c_double), intent(in), contiguous, target :: value(:)
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    call from_sparse(self, c_plan_create_csr_d, row_start, column, vector_d(value), stat, errmsg)
  end subroutine csr_d

  subroutine csr_z(self, row_start, column, value, stat, errmsg)
    class(plan_constructors), intent(inout) :: self
    integer(c_int32_t), intent(in), contiguous, target :: row_start(:), column(:)
    complex(c_double), intent(in), contiguous, target :: value(:)
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    call from_sparse(self, c_plan_create_csr_z, row_start, column, vector_z(value), stat, errmsg)
  end subroutine csr_z

  subroutine csr64_d(self, row_start, column, value, stat, errmsg)
    class(plan_constructors), intent(inout) :: self
    integer(c_int64_t), intent(in), contiguous, target :: row_start(:), column(:)
    real(c_double), intent(in), contiguous, target :: value(:)
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    call from_sparse64(self, c_plan_create_csr64_d, row_start, column, vector_d(value), stat, errmsg)
  end subroutine csr64_d

  subroutine csr64_z(self, row_start, column, value, stat, errmsg)
    class(plan_constructors), intent(inout) :: self
    integer(c_int64_t), intent(in), contiguous, target :: row_start(:), column(:)
    complex(c_double), intent(in), contiguous, target :: value(:)
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    call from_sparse64(self, c_plan_create_csr64_z, row_start, column, vector_z(value), stat, errmsg)
  end subroutine csr64_z

  subroutine csc_d(self, column_start, row, value, stat, errmsg)
    class(plan_constructors), intent(inout) :: self
    integer(c_int32_t), intent(in), contiguous, target :: column_start(:), row(:)
    real(c_double), intent(in), contiguous, target :: value(:)
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    call from_sparse(self, c_plan_create_csc_d, column_start, row, vector_d(value), stat, errmsg)
  end subroutine csc_d

  subroutine csc_z(self, column_start, row, value, stat, errmsg)
    class(plan_constructors), intent(inout) :: self
    integer(c_int32_t), intent(in), contiguous, target :: column_start(:), row(:)
    complex(c_double), intent(in), contiguous, target :: value(:)
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    call from_sparse(self, c_plan_create_csc_z, column_start, row, vector_z(value), stat, errmsg)
  end subroutine csc_z

  subroutine csc64_d(self, column_start, row, value, stat, errmsg)
    class(plan_constructors), intent(inout) :: self
    integer(c_int64_t), intent(in), contiguous, target :: column_start(:), row(:)
    real(c_double), intent(in), contiguous, target :: value(:)
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    call from_sparse64(self, c_plan_create_csc64_d, column_start, row, vector_d(value), stat, errmsg)
  end subroutine csc64_d

  subroutine csc64_z(self, column_start, row, value, stat, errmsg)
    class(plan_constructors), intent(inout) :: self
    integer(c_int64_t), intent(in), contiguous, target :: column_start(:), row(:)
    complex(c_double), intent(in), contiguous, target :: value(:)
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    call from_sparse64(self, c_plan_create_csc64_z, column_start, row, vector_z(value), stat, errmsg)
  end subroutine csc64_z

  subroutine from_sparse(self, create, starts, indices, values, stat, errmsg)
    class(plan_constructors), intent(inout) :: self
    procedure(c_plan_create_csr_d) :: create
    integer(c_int32_t), intent(in), target :: starts(:), indices(:)
    type(array), intent(in) :: values
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(array) :: start_array, index_array
    integer(c_int64_t) :: last
    start_array = empty(size(starts, kind=c_int64_t), 1_c_int64_t)
    index_array = empty(size(indices, kind=c_int64_t), 1_c_int64_t)
    last = index_base
    if (start_array%rows > 0) then
      start_array%address = c_loc(starts(1))
      last = maxval(starts)
    end if
    if (index_array%rows > 0) index_array%address = c_loc(indices(1))
    call from_compressed(self, create, start_array, last - index_base, index_array, values, stat, errmsg)
  end subroutine from_sparse

  subroutine from_sparse64(self, create, starts, indices, values, stat, errmsg)
    class(plan_constructors), intent(inout) :: self
    procedure(c_plan_create_csr64_d) :: create
    integer(c_int64_t), intent(in), target :: starts(:), indices(:)
    type(array), intent(in) :: values
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(array) :: start_array, index_array
    integer(c_int64_t) :: last
    start_array = empty(size(starts, kind=c_int64_t), 1_c_int64_t)
    index_array = empty(size(indices, kind=c_int64_t), 1_c_int64_t)
    last = index_base
    if (start_array%rows > 0) then
      start_array%address = c_loc(starts(1))
      last = maxval(starts)
    end if
    if (index_array%rows > 0) index_array%address = c_loc(indices(1))
    call from_compressed(self, create, start_array, last - index_base, index_array, values, stat, errmsg)
  end subroutine from_sparse64

  subroutine from_compressed(self, create, starts, entries, indices, values, stat, errmsg)
    class(plan_constructors), intent(inout) :: self
    procedure(c_plan_create_csr_d) :: create
    type(array), intent(in) :: starts, indices, values
    integer(c_int64_t), intent(in) :: entries
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(record), pointer :: plan
    character(len=message_length) :: message
    integer(c_int) :: status
    message = ""
    if (starts%rows == 0) message = "the array of starts is empty, but needs n + 1 entries"
    call expect("the number of indices", min(indices%rows, entries), entries, "the last start less 1", message)
    call expect("size(value)", min(values%rows, entries), entries, "the last start less 1", message)
    if (message /= "") then
      call refuse(message, stat, errmsg)
      return
    end if
    allocate (plan)
    plan%n = starts%rows - 1
    status = create(plan%n, starts%address, indices%address, values%address, index_base, plan%handle)
    call adopt(self, plan, status, stat, errmsg)
  end subroutine from_compressed

  subroutine dense_d(self, a, stat, errmsg)
    class(plan_constructors), intent(inout) :: self
    real(c_double), intent(in), contiguous, target :: a(:, :)
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    call from_dense(self, c_plan_create_dense_d, matrix_d(a), stat, errmsg)
  end subroutine dense_d

  subroutine dense_z(self, a, stat, errmsg)
    class(plan_constructors), intent(inout) :: self
    complex(c_double), intent(in), contiguous, target :: a(:, :)
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    call from_dense(self, c_plan_create_dense_z, matrix_z(a), stat, errmsg)
  end subroutine dense_z

  subroutine from_dense(self, create, a, stat, errmsg)
    class(plan_constructors), intent(inout) :: self
    procedure(c_plan_create_dense_d) :: create
    type(array), intent(in) :: a
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(record), pointer :: plan
    character(len=message_length) :: message
    integer(c_int) :: status
    message = ""
    call expect("size(a, 2)", a%columns, a%rows, "size(a, 1)", message)
    if (message /= "") then
      call refuse(message, stat, errmsg)
      return
    end if
    allocate (plan)
    plan%n = a%rows
    status = create(plan%n, a%address, max(1_c_int64_t, plan%n), plan%handle)
    call adopt(self, plan, status, stat, errmsg)
  end subroutine from_dense

  subroutine diagonal_d(self, diagonal, stat, errmsg)
    class(plan_constructors), intent(inout) :: self
    real(c_double), intent(in), contiguous, target :: diagonal(:)
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    call from_diagonal(self, c_plan_create_diagonal_d, vector_d(diagonal), stat, errmsg)
  end subroutine diagonal_d

  subroutine diagonal_z(self, diagonal, stat, errmsg)
    class(plan_constructors), intent(inout) :: self
    complex(c_double), intent(in), contiguous, target :: diagonal(:)
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    call from_diagonal(self, c_plan_create_diagonal_z, vector_z(diagonal), stat, errmsg)
  end subroutine diagonal_z

  subroutine from_diagonal(self, create, diagonal, stat, errmsg)
    class(plan_constructors), intent(inout) :: self
    procedure(c_plan_create_diagonal_d) :: create
    type(array), intent(in) :: diagonal
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(record), pointer :: plan
    integer(c_int) :: status
    allocate (plan)
    plan%n = diagonal%rows
    status = create(plan%n, diagonal%address, plan%handle)
    call adopt(self, plan, status, stat, errmsg)
  end subroutine from_diagonal

end module phimv_constructors
