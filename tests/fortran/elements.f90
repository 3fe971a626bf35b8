!> Linear finite elements for the heat equation on (0, 1) with zero ends. The sine modes diagonalise their matrices.
module elements
  use checks, only: dp
  use phimv, only: phimv_operator, phimv_operator_complex, phimv_plan, phimv_solver, phimv_solver_complex
  implicit none
  private
  public :: nodes, width, band, identity, consistent, lumped, diffusion, scaled, init_matrix, start, load, solution
  public :: band_operator, band_operator_complex, band_solver, band_solver_complex
  public :: mass_matvec, mass_external, diffusion_matvec, solve_plain, solve_plain_complex, constant_load

  integer, parameter :: nodes = 40
  real(dp), parameter :: width = 1.0_dp / (nodes + 1), pi = acos(-1.0_dp)

  !> A symmetric tridiagonal Toeplitz matrix with a row for each inner node.
  type :: band
    complex(dp) :: side, middle
  end type band

  type(band), parameter :: identity = band(0, 1), lumped = band(0, width)
  type(band), parameter :: consistent = band(width / 6, 4 * width / 6), diffusion = band(1 / width, -2 / width)

  type, extends(phimv_operator) :: band_operator
    type(band) :: a
    integer :: status = 0
  contains
    procedure :: apply => apply_real
  end type band_operator

  type, extends(phimv_operator_complex) :: band_operator_complex
    type(band) :: a
  contains
    procedure :: apply => apply_complex
  end type band_operator_complex

  type, extends(phimv_solver) :: band_solver
    type(band) :: m, a
    integer :: status = 0, calls = 0
    !> Whether every call has brought a tolerance, and zeros in x.
    logical :: as_promised = .true.
  contains
    procedure :: solve => solve_real
  end type band_solver

  type, extends(phimv_solver_complex) :: band_solver_complex
    type(band) :: m, a
    integer :: status = 0
  contains
    procedure :: solve => solve_complex
  end type band_solver_complex

contains

  type(band) function scaled(factor, a)
    complex(dp), intent(in) :: factor
    type(band), intent(in) :: a
    scaled = band(factor * a%side, factor * a%middle)
  end function scaled

  function times(a, x) result(y)
    type(band), intent(in) :: a
    complex(dp), intent(in) :: x(:)
    complex(dp) :: y(nodes)
    y = a%middle * x + a%side * (eoshift(x, -1) + eoshift(x, 1))
  end function times

  !> Solves (M - gamma A) x = b by Gaussian elimination without pivoting.
  function eliminate(m, gamma, a, b) result(x)
    type(band), intent(in) :: m, a
    complex(dp), intent(in) :: gamma, b(:)
    complex(dp) :: x(nodes), pivot(nodes), side
    integer :: i
    side = m%side - gamma * a%side
    pivot = m%middle - gamma * a%middle
    x = b
    do i = 2, nodes
      pivot(i) = pivot(i) - side**2 / pivot(i - 1)
      x(i) = x(i) - side / pivot(i - 1) * x(i - 1)
    end do
    x(nodes) = x(nodes) / pivot(nodes)
    do i = nodes - 1, 1, -1
      x(i) = (x(i) - side * x(i + 1)) / pivot(i)
    end do
  end function eliminate

  !> Makes a plan for a real band as a built-in matrix.
  subroutine init_matrix(plan, a)
    type(phimv_plan), intent(inout) :: plan
    type(band), intent(in) :: a
    real(dp) :: dense(nodes, nodes)
    integer :: i, j
    do j = 1, nodes
      dense(:, j) = real(times(a, [(cmplx(merge(1, 0, i == j), kind=dp), i = 1, nodes)]))
    end do
    call plan%init_dense(dense)
  end subroutine init_matrix

  function start()
    real(dp) :: start(nodes)
    integer :: i
    start = [(1 + sin(real(i * i, dp)), i = 1, nodes)]
  end function start

  function load()
    real(dp) :: load(nodes)
    integer :: i
    load = [(cos(real(i * i, dp)), i = 1, nodes)]
  end function load

  !> The solution of M u' = A u + load at time t, mode by mode.
  function solution(m, a, t) result(u)
    type(band), intent(in) :: m, a
    complex(dp), intent(in) :: t
    complex(dp) :: u(nodes), mass, stiffness, decay
    real(dp) :: mode(nodes), angle
    integer :: i, k
    u = 0
    do k = 1, nodes
      angle = pi * k * width
      mode = [(sqrt(2 * width) * sin(angle * i), i = 1, nodes)]
      mass = m%middle + 2 * cos(angle) * m%side
      stiffness = a%middle + 2 * cos(angle) * a%side
      decay = exp(t * stiffness / mass)
      u = u + mode * (decay * dot_product(mode, start()) + (decay - 1) / stiffness * dot_product(mode, load()))
    end do
  end function solution

  subroutine apply_real(self, x, y, stat)
    class(band_operator), intent(inout) :: self
    real(dp), intent(in) :: x(:)
    real(dp), intent(out) :: y(:)
    integer, intent(inout) :: stat
    y = real(times(self%a, cmplx(x, kind=dp)))
    stat = self%status
  end subroutine apply_real

  subroutine apply_complex(self, x, y, stat)
    class(band_operator_complex), intent(inout) :: self
    complex(dp), intent(in) :: x(:)
    complex(dp), intent(out) :: y(:)
    integer, intent(inout) :: stat
    y = times(self%a, x)
  end subroutine apply_complex

  subroutine solve_real(self, gamma, tol, b, x, stat)
    class(band_solver), intent(inout) :: self
    real(dp), intent(in) :: gamma, tol, b(:)
    real(dp), intent(inout) :: x(:)
    integer, intent(inout) :: stat
    self%calls = self%calls + 1
    if (tol <= 0 .or. tol >= 1 .or. any(abs(x) > 0)) self%as_promised = .false.
    x = real(eliminate(self%m, cmplx(gamma, kind=dp), self%a, cmplx(b, kind=dp)))
    stat = self%status
  end subroutine solve_real

  subroutine solve_complex(self, gamma, tol, b, x, stat)
    class(band_solver_complex), intent(inout) :: self
    complex(dp), intent(in) :: gamma, b(:)
    real(dp), intent(in) :: tol
    complex(dp), intent(inout) :: x(:)
    integer, intent(inout) :: stat
    x = eliminate(self%m, gamma, self%a, b)
    stat = self%status
  end subroutine solve_complex

  ! Plain procedures for the consistent mass and the diffusion.

  subroutine mass_matvec(x, y)
    real(dp), intent(in) :: x(:)
    real(dp), intent(out) :: y(:)
    y = real(times(consistent, cmplx(x, kind=dp)))
  end subroutine mass_matvec

  subroutine mass_external(x, y)
    ! allow(assumed-size, missing-intent)
    real(dp) :: x(*), y(*)
    call mass_matvec(x(:nodes), y(:nodes))
  end subroutine mass_external

  subroutine diffusion_matvec(x, y)
    real(dp), intent(in) :: x(:)
    real(dp), intent(out) :: y(:)
    y = real(times(diffusion, cmplx(x, kind=dp)))
  end subroutine diffusion_matvec

  subroutine solve_plain(gamma, tol, b, x)
    real(dp), intent(in) :: gamma, tol, b(:)
    real(dp), intent(inout) :: x(:)
    x = real(eliminate(consistent, cmplx(gamma, kind=dp), diffusion, cmplx(b, kind=dp)))
  end subroutine solve_plain

  subroutine solve_plain_complex(gamma, tol, b, x)
    complex(dp), intent(in) :: gamma, b(:)
    real(dp), intent(in) :: tol
    complex(dp), intent(inout) :: x(:)
    x = eliminate(consistent, gamma, diffusion, b)
  end subroutine solve_plain_complex

  subroutine constant_load(t, u, y)
    real(dp), intent(in) :: t, u(:)
    real(dp), intent(out) :: y(:)
    y = load()
  end subroutine constant_load

end module elements
