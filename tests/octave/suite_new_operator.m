function tests = suite_new_operator()
    % plan.set_operator: the new operator is the one applied, the options stay, and old handles are let go.
    tests = localfunctions();
end

function test_any_form_may_follow_any_other()
    [A, v0, V] = small_problem();
    d = -(1:12)';
    forms = {A, A
             sparse(A'), A'
             1i * A, 1i * A
             d, diag(d)
             @(x) 2 * A * real(x), 2 * A
             @(x) 2i * A * x, 2i * A};
    plan = phimv_plan(A);
    for first = 1:size(forms, 1)
        for second = 1:size(forms, 1)
            for k = [first, second]
                plan.set_operator(forms{k, 1});
                assert_close(plan.apply(1, 1, 1i * v0, V), by_definition(1, 1, forms{k, 2}, 1i * v0, V));
            end
        end
    end
end

function test_the_factors_follow_the_new_values()
    [A, v0] = small_problem();
    M = small_mass();
    plan = phimv_plan(sparse(A), 'mass', sparse(M), 'method', 'rational', 'tol', 1e-10);
    for J = {A, A - eye(12), A + 0.1, 1i * A - eye(12), A}
        plan.set_operator(sparse(J{1}));
        [w, stats] = plan.apply(1, 1, v0);
        assert_close(w, expm(M \ J{1}) * v0, 1e-10);
        assert(strcmp(stats.method, 'rational'));
    end
end

function test_the_solver_stays_and_becomes_real_again()
    [A, v0] = small_problem();
    current = recorder();
    calls = recorder();
    solve = @(gamma, b) calls.note(isreal(b), (eye(12) - gamma * current.seen) \ b);
    plan = phimv_plan(A, 'solve', solve, 'method', 'rational', 'tol', 1e-10);
    for J = {A, (1 + 0.3i) * A, 2 * A}
        current.seen = J{1};
        calls.seen = {};
        plan.set_operator(J{1});
        assert_close(plan.apply(1, 1, (1 + 1i) * v0), expm(J{1}) * (1 + 1i) * v0, 1e-10);
        assert(~isempty(calls.seen) && all([calls.seen{:}]) == isreal(J{1}));
    end
end

function test_a_new_handle_is_given_blocks_too()
    [A, v0] = small_problem();
    calls = recorder();
    plan = phimv_plan(@(X) A * X, 12, 'block_matvec', true, 'method', 'dense');
    plan.set_operator(A);
    plan.set_operator(@(X) calls.note(size(X, 2), 2 * A * X));
    [w, stats] = plan.apply(1, 1, v0);
    assert_close(w, expm(2 * A) * v0);
    assert(any([calls.seen{:}] > 1) && stats.matvecs == sum([calls.seen{:}]));
end

function test_a_wrong_operator_is_named_and_leaves_the_old_one()
    [A, v0] = small_problem();
    plan = phimv_plan(@(x) A * x, 12);
    assert_error(@() plan.set_operator(eye(3)), 'phimv:A', 'order 12, but it is 3-by-3');
    assert_error(@() plan.set_operator([]), 'phimv:A', 'square');
    assert_error(@() plan.set_operator(nan(12)), 'phimv:A', 'A(1,1) is NaN');
    assert_error(@() plan.set_operator(), 'phimv:nargin', 'too few');
    assert_error(@() plan.set_operator(A, 12), 'phimv:nargin', 'too many');
    assert_close(plan.apply(1, 1, v0), expm(A) * v0);
end

function test_a_handle_cannot_change_its_own_plan()
    box = recorder();
    plan = phimv_plan(@(x) -x, 2);
    box.seen = plan;
    for change = {@(own) own.set_operator(eye(2)), @(own) own.set('mass', eye(2)), @(own) own.set('solve', @raise)}
        plan.set('progress', @(fraction) change{1}(box.seen));
        assert_error(@() plan.apply(1, 1, [1; 2]), 'phimv:plan', 'in use');
    end
    plan.set('progress', false);
    assert_close(plan.apply(1, 1, [1; 2]), exp(-1) * [1; 2]);
end

function test_a_handle_lives_until_it_is_replaced()
    freed = recorder();
    plan = phimv_plan(watched(@(x) -x, freed, 'A'), 2, 'method', 'rational');
    plan.set('mass', watched(@(x) 2 * x, freed, 'mass'));
    plan.set('solve', watched(@(gamma, b) b / (2 + gamma), freed, 'solve'));
    assert_close(plan.apply(1, 1, [1; 2]), exp(-0.5) * [1; 2]);
    assert(isempty(freed.seen));

    plan.set_operator(-eye(2));
    assert(isequal(freed.seen, {'A'}));
    plan.set('mass', 2 * eye(2));
    assert(isequal(freed.seen, {'A', 'mass'}));
    plan.set('solve', []);
    assert(isequal(freed.seen, {'A', 'mass', 'solve'}));
end

function handle = watched(f, freed, name)
    % The handle f, which notes its name when it is freed.
    guard = onCleanup(@() freed.note(name, []));
    handle = @(varargin) call_holding(guard, f, varargin{:});
end

function y = call_holding(~, f, varargin)
    y = f(varargin{:});
end
