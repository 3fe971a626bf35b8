function [U, stats, err] = phimv_integrate(varargin)
    % PHIMV_INTEGRATE  Exponential integrators for stiff differential equations.
    %   [U, stats] = phimv_integrate(A, g, tspan, u0, opts) solves the semilinear
    %   problem u' = A*u + g(t, u). A is a matrix, the column of a diagonal one,
    %   or a function handle for A*x.
    %
    %   [U, stats] = phimv_integrate(f, tspan, u0, opts) solves u' = f(t, u).
    %
    %   The run starts from u0 at tspan(1), and U(:, k) is the solution at
    %   tspan(k). tspan may decrease. g and f return a column, real or complex.
    %
    %   opts is an optional struct, which may come from odeset. Its fields are:
    %     scheme     Semilinear: 'euler', 'etdrk2', 'etdrk4' or 'exprk4s6' (default).
    %                General: 'rosenbrock_euler' or 'exprb43' (default).
    %     steps      The number of equal steps from tspan(1) to tspan(end); an
    %                output time between two of them shortens the steps near it.
    %                Without it the steps adapt, which only the defaults can do.
    %     tol        With steps: the tolerance of the phi-functions. Default 2^-53.
    %     RelTol, AbsTol
    %                Without steps: scalar tolerances. Defaults 1e-6 and 1e-9.
    %     MaxStep    Without steps: the longest step.
    %     max_steps  The most steps that the run may try. Default 1e7.
    %     mass       Semilinear: a constant M, in any form that A may take, for
    %                M*u' = A*u + g(t, u). A row of zeros in M makes that row the
    %                condition 0 = A*u + g, as for Dirichlet data. The Mass of
    %                odeset is taken if it is a matrix.
    %     solve      Semilinear: x = solve(gamma, b) or solve(gamma, b, tol) solves
    %                (M - gamma*A)*x = b, as for phimv_plan.
    %     jacobian   General form: @(t, u, x), the Jacobian of f times x. Without
    %                it, finite differences are used.
    %     observer   stop = observer(t, u) is called after each step, and ends the
    %                run by returning true.
    %     progress   True prints a percentage. A function handle is called with
    %                the fraction done, about ten times a second.
    %   Any other option of phimv_plan, such as method or threads, may be given too.
    %
    %   stats has the fields status, t and u (the last good state and its time),
    %   steps, rejected_steps, evaluations (of g or f), matvecs, solves and
    %   last_step_size.
    %
    %   If the run ends early, the columns of U that it did not reach are NaN, and
    %   stats.status says why: 'stopped' by the observer or, with the warning
    %   phimv:<status>, 'not_finite', 'overflow', 'step_size', 'work_limit' or
    %   'memory'. Otherwise it is 'ok', or 'inaccurate' with a warning.
    %
    %   An error inside A, g, f, jacobian, mass or solve is raised unchanged. To keep
    %   the run so far, ask for it: [U, stats, err] = phimv_integrate(...) returns
    %   it with the status 'callback', and err = [] if there was none.
    %
    %   Example:
    %     logistic = phimv_integrate(5, @(t, u) -5 * u.^2, [0, 1], 0.1);
    %     assert(abs(logistic(2) - 1 / (1 + 9 * exp(-5))) < 1e-5);
    %
    %   See also phimv, phimv_plan, odeset.

    % f is followed by tspan, and A by g.
    if nargin >= 2 && nargin <= 4 && isa(varargin{1}, 'function_handle') && ~isa(varargin{2}, 'function_handle')
        form = 'general';
        inputs = [{[]}, varargin];
    else
        form = 'semilinear';
        inputs = varargin;
    end
    if numel(inputs) < 4 || numel(inputs) > 5
        error('phimv:nargin', ...
              'phimv: the call is phimv_integrate(A, g, tspan, u0, opts) or phimv_integrate(f, tspan, u0, opts)');
    end
    opts = read_options(inputs{5:end});

    if nargout < 3
        pairs = flatten(opts);
        [U, stats] = phimv_mex(form, inputs{1:4}, pairs{:});
    else
        opts = convert(opts, {'jacobian', 'mass', 'solve'}, @returning_errors);
        pairs = flatten(opts);
        [U, stats, err] = phimv_mex(form, returning_errors(inputs{1}), returning_errors(inputs{2}), ...
                                    inputs{3:4}, pairs{:});
    end
end

function opts = read_options(opts)
    if nargin == 0 || isempty(opts)
        opts = struct();
    elseif ~isstruct(opts) || ~isscalar(opts)
        error('phimv:opts', 'phimv: opts must be one struct, such as struct(''steps'', 100)');
    end
    opts = convert(opts, {'progress'}, @progress_handle);
    opts = convert(opts, {'solve'}, @solve_handle);
end

function opts = convert(opts, names, conversion)
    % Converts the options with these names, whatever their case.
    fields = fieldnames(opts);
    for k = 1:numel(fields)
        if any(strcmpi(fields{k}, names))
            opts.(fields{k}) = conversion(opts.(fields{k}));
        end
    end
end

function pairs = flatten(opts)
    % The gateway takes no struct: Octave 7 corrupts memory when a MEX file reads one with complex fields.
    pairs = [fieldnames(opts), struct2cell(opts)]';
end

function f = returning_errors(f)
    % Makes a handle return the error that it would raise, which the gateway takes as the end of the run.
    if isa(f, 'function_handle')
        f = @(varargin) attempt(f, varargin{:});
    end
end

function y = attempt(f, varargin)
    try
        y = f(varargin{:});
    catch err
        y = err;
    end
end
