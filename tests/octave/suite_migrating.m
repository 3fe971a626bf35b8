function tests = suite_migrating()
    % Each replacement in docs/migrating.md gives what the old call above it is defined to give.
    tests = localfunctions();
end

function test_each_call_against_its_formula()
    [calls, codes] = entries();
    % That entry makes the plan for bamphi's replacement, and has no result of its own.
    setup = find(strcmp(calls, '[]'));
    codes{setup + 1} = [codes{setup:setup + 1}];
    calls(setup) = [];
    codes(setup) = [];
    for turn = [1, 1 + 1i]
        formulas = definitions(turn);
        assert(isequal(calls, formulas(:, 1)'), 'the page has other calls: %s', strjoin(calls, '; '));
        for k = 1:numel(codes)
            [t, expected] = formulas{k, 2:3};
            assert_close(replacement(codes{k}, t, turn), expected, 1e-10);
        end
    end
end

function test_the_bamphi_recipe_follows_a_changing_jacobian()
    % Rosenbrock-Euler steps for y' = A y - y^3: the page's code makes the plan once, and then runs in the loop.
    %#ok<*NASGU>
    [calls, codes] = entries();
    [A, y] = small_problem();
    n = numel(y);
    t = 0.25;
    opts = struct('tol', 1e-11);
    for step = 1:6
        J = A - diag(3 * y.^2);
        Afun = @(x) J * x;
        u = [zeros(n, 1), A * y - y.^3];
        if step == 1
            eval(codes{strcmp(calls, '[]')});
        end
        eval(codes{strncmp(calls, 'bamphi', 6)});
        assert_close(W, J \ ((expm(t * J) - eye(n)) * u(:, 2)), 1e-10);
        y = y + W;
    end
end

function [calls, codes] = entries()
    % An entry is a comment with the old call, then the code up to a blank line.
    found = regexp(strjoin(doc_examples('migrating.md'), newline()), '% [^=\n]*= ([^\n]*)\n(.*?\n)(\n|$)', 'tokens');
    calls = cellfun(@(entry) entry{1}, found, 'UniformOutput', false);
    codes = cellfun(@(entry) entry{2}, found, 'UniformOutput', false);
end

function formulas = definitions(turn)
    % Rows of the old call, the value of t, and the result.
    [A, u, v, b, B] = inputs(turn);
    times = [0.3, 0.5, 1.2];
    columns = @(f, t) cell2mat(arrayfun(f, t, 'UniformOutput', false));
    exponential = @(t) phi_of(0, t * A) * v;
    term = @(j, t) t^j * phi_of(j, t * A) * u(:, j + 1);
    combination = @(t) term(0, t) + term(1, t) + term(2, t) + term(3, t);
    kiops = @(vectors, task1) sprintf('kiops(t, A, %s, tol, m_init, mmin, mmax, %s)', vectors, task1);
    formulas = {kiops('u', 'false'), times, columns(combination, times)
                kiops('u', 'true'), times', columns(@(t) combination(t) / t^3, times)
                kiops('[zeros(n, p), v]', 'true'), times, columns(@(t) phi_of(3, t * A) * v, times)
                'phipm(t, A, u, tol, symm, m)', 0.7, combination(0.7)
                'bamphi(t, Afun, Atfun, u, opts, info)', times, columns(combination, times)
                'expv(t, A, v, tol, m)', 0.7, exponential(0.7)
                'mexpv(t, A, v, tol, m)', 0.7, exponential(0.7)
                'phiv(t, A, b, v, tol, m)', 0.7, exponential(0.7) + 0.7 * phi_of(1, 0.7 * A) * b
                'padm(A)', [], phi_of(0, A)
                'expmv(A, v)', [], exponential(1)
                'expmv(A, v, t)', times, columns(exponential, times)
                'expmv(afun, v, t)', times, columns(exponential, times)
                'expm_multiply(A, B)', [], phi_of(0, A) * B
                'expm_multiply(A, v, start, stop, num, endpoint=True)', [], columns(exponential, [1, 1.5, 2, 2.5]).'
                'expm_multiply(A, v, start, stop, num, endpoint=False)', [], columns(exponential, (8:3:17) / 8).'};
end

function W = replacement(code, t, turn) %#ok<INUSL,STOUT>
    % Runs the page's code among the variables that it names.
    %#ok<*NASGU,*ASGLU>
    [A, u, v, b, B] = inputs(turn);
    [n, p, tol, start, stop, num] = deal(size(A, 1), 3, 1e-11, 1, 2.5, 4);
    opts = struct('tol', tol);
    Afun = @(x) A * x;
    forms = struct('notransp', A, 'transp', A');
    afun = @(flag, X) forms.(flag) * X;
    eval(code);
end

function [A, u, v, b, B] = inputs(turn)
    [A, v, B] = small_problem();
    A = turn * A;
    u = [v, B];
    b = B(:, 1);
end
