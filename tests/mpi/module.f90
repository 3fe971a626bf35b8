!> The test problem spread over three ranks, of which the middle one owns nothing.
module spread_problem
  use checks, only: dp, matvec, n
  use mpi_f08, only: mpi_allgatherv, mpi_comm_world, mpi_real8
  implicit none
  private
  public :: rank, shares, starts, gather, spread_matvec, zero, linear

  integer, parameter :: shares(0:2) = [7, 0, 5], starts(0:2) = [0, 7, 7]
  integer :: rank

contains

  function gather(part) result(whole)
    real(dp), intent(in) :: part(:)
    real(dp) :: whole(n)
    call mpi_allgatherv(part, size(part), mpi_real8, whole, shares, starts, mpi_real8, mpi_comm_world)
  end function gather

  subroutine spread_matvec(x, y)
    real(dp), intent(in) :: x(:)
    real(dp), intent(out) :: y(:)
    real(dp) :: whole(n)
    call matvec(gather(x), whole)
    y = whole(starts(rank) + 1:starts(rank) + shares(rank))
  end subroutine spread_matvec

  subroutine zero(t, u, y)
    real(dp), intent(in) :: t, u(:)
    real(dp), intent(out) :: y(:)
    y = 0
  end subroutine zero

  subroutine linear(t, u, y)
    real(dp), intent(in) :: t, u(:)
    real(dp), intent(out) :: y(:)
    call spread_matvec(u, y)
  end subroutine linear

end module spread_problem

program test_module
  use checks, only: check, check_close, check_failure, dp, finish, n, reference, vectors
  use mpi_f08, only: mpi_comm_rank, mpi_comm_world, mpi_finalize, mpi_init
  ! allow(use-all)
  use phimv
  use phimv_mpi, only: phimv_set_communicator
  ! allow(use-all)
  use spread_problem
  implicit none

  complex(dp), parameter :: one = 1
  type(phimv_plan) :: plan, mass
  type(phimv_integrator) :: integrators(2)
  type(phimv_statistics) :: work
  real(dp) :: whole(n, 3), t
  real(dp), allocatable :: v(:, :), w(:), longer(:)
  character(len=256) :: errmsg
  integer :: method, stat, k

  call mpi_init()
  call mpi_comm_rank(mpi_comm_world, rank)
  whole = vectors()
  allocate (v(shares(rank), 3), source=whole(starts(rank) + 1:starts(rank) + shares(rank), :))
  allocate (w(shares(rank)), longer(shares(rank) + merge(1, 0, rank == 1)), source=0.0_dp)

  if (rank /= 2) call plan%init(shares(rank), spread_matvec)
  call phimv_set_communicator(plan, mpi_comm_world, stat, errmsg)
  call check_failure(stat, phimv_error_argument, errmsg, "not initialised on every rank")

  call plan%init(shares(rank), spread_matvec)
  call phimv_set_communicator(plan, mpi_comm_world%mpi_val)
  call plan%apply(1.0_dp, longer, v(:, 1), stat=stat, errmsg=errmsg)
  call check_failure(stat, phimv_error_argument, errmsg, trim(merge("size(w, 1) is 1", "rank           ", rank == 1)))
  do method = phimv_method_auto, phimv_method_krylov
    call plan%set(method=method, tolerance=1.0e-10_dp)
    call plan%apply(1.0_dp, w, v(:, 1), v(:, 2:))
    call check_close(gather(w), reference(one, one, one * whole), "each method", 1.0e-10_dp)
    work = plan%statistics()
    call check(work%reductions > 0, "reductions")
  end do

  call integrators(1)%init(plan, zero)
  call integrators(2)%init(shares(rank), linear)
  call phimv_set_communicator(integrators(1), mpi_comm_world%mpi_val)
  call phimv_set_communicator(integrators(2), mpi_comm_world)
  do k = 1, 2
    t = 0
    call integrators(k)%advance(t, longer, 1.0_dp, stat)
    call check(stat == phimv_error_argument, "a wrong shape on one rank")
    w = v(:, 1)
    call integrators(k)%advance(t, w, 1.0_dp)
    call check_close(gather(w), reference(one, one, one * whole(:, :1)), "each form of integrator", 1.0e-5_dp)
  end do

  call mass%init_diagonal(spread(2.0_dp, 1, shares(rank)))
  call plan%set_mass(mass)
  call mass%destroy()
  call plan%apply(1.0_dp, w, v(:, 1), v(:, 2))
  call check_close(gather(w), reference(one / 2, one / 2, one * whole(:, :2)), "a lumped mass", 1.0e-10_dp)

  call integrators%destroy()
  call plan%destroy()
  call mpi_finalize()
  call finish()
end program test_module
