function tests = suite_plan()
    % phimv_plan: options reach the library, statistics come back, and the object's life is safe.
    tests = localfunctions();
end

function test_one_plan_serves_real_and_complex_calls()
    [A, v0, V] = small_problem();
    for plan = {phimv_plan(A), phimv_plan(sparse(A), 12), phimv_plan(@(x) A * x, 12)}
        assert(plan{1}.n == 12);
        assert_close(plan{1}.apply([1, 2], 3, v0, V), by_definition([1, 2], 3, A, v0, V));
        assert_close(plan{1}.apply(1i, 1, v0), by_definition(1i, 1, A, v0, []));
        assert_close(apply(plan{1}, 1, [], [], V), by_definition(1, 1, A, [], V));
    end
end

function test_each_method_runs_and_is_reported()
    [d, v0] = decay();
    plan = phimv_plan(diag(d), 'Tolerance', 1e-9);
    for method = {'taylor', 'Chebyshev', 'krylov', 'dense'}
        plan.set('method', method{1});
        [w, stats] = plan.apply(1, 1, v0);
        assert_close(w, exp(d), 1e-9);
        assert(strcmpi(stats.method, method{1}) && stats.steps >= 1 && stats.error_estimate <= 1e-9);
        assert(isequal(stats, plan.statistics()));
    end
end

function test_limits_can_be_set_and_restored()
    [d, v0] = decay();
    plan = phimv_plan(@(x) d .* x, numel(d), 'max_matvecs', 5);
    assert_error(@() plan.apply(1, 1, v0), 'phimv:work_limit', '5');
    plan.set('max_matvecs', [], 'max_vectors', 8, 'matvec_cost', 100, 'threads', 2);
    assert_close(plan.apply(1, 1, v0), exp(d));
end

function test_what_is_known_of_the_spectrum_saves_matvecs()
    [d, v0] = decay();
    box = recorder();
    box.seen = d;
    options = {'method', 'chebyshev', 'tol', 1e-8};
    plan = phimv_plan(@(x) box.seen .* x, numel(d), options{:});
    [~, first] = plan.apply(1, 1, v0);
    [~, second] = plan.apply(1, 1, v0);
    assert(second.matvecs < first.matvecs);

    % A long call checks the operator unasked, so the announcement shows only in a short one.
    [~, unannounced] = plan.apply(0.01, 1, v0);
    plan.operator_changed();
    [~, announced] = plan.apply(0.01, 1, v0);
    assert(announced.matvecs > unannounced.matvecs);
    box.seen = 3i * d;
    assert_close(plan.apply(1, 1, v0), exp(3i * d), 1e-8);

    plan = phimv_plan(@(x) d .* x, numel(d), options{:}, 'spectral_bounds', [min(d), 0, 0, 0]);
    [w, hinted] = plan.apply(1, 1, v0);
    assert_close(w, exp(d), 1e-8);
    assert(hinted.matvecs < first.matvecs);
end

function test_scaling_can_be_read_and_set()
    [d, v0] = decay();
    plan = phimv_plan(diag(d));
    [s, shift] = plan.get_scaling();
    assert(abs(shift - mean(d)) < 10 && plan.get_scaling(20) > s);
    plan.set('scaling', [200, shift]);
    [w, stats] = plan.apply(1, 1, v0);
    assert_close(w, exp(d));
    assert(strcmp(stats.method, 'taylor') && stats.steps == 200);
    plan.set('scaling', []);
    [~, stats] = plan.apply(1, 1, v0);
    assert(stats.steps < 200);
end

function test_options_outlive_the_turn_to_complex()
    [d, v0] = decay();
    plan = phimv_plan(@(x) 1i * d .* x, numel(d), 'scaling', 200, 'block_matvec', true);
    [w, stats] = plan.apply(1, 1, v0);
    assert_close(w, exp(1i * d));
    assert(stats.steps == 200);
end

function test_blocks_are_given_only_on_request()
    [A, v0, V] = small_problem();
    for blocks = [false, true]
        calls = recorder();
        plan = phimv_plan(@(X) calls.note(size(X, 2), A * X), 12, 'block_matvec', blocks, 'method', 'dense');
        [W, stats] = plan.apply([1, 2], 1, v0, V);
        assert_close(W, by_definition([1, 2], 1, A, v0, V));
        assert(any([calls.seen{:}] > 1) == blocks && stats.matvecs == sum([calls.seen{:}]));
    end
end

function test_progress_is_reported_and_can_end_the_call()
    [d, v0] = decay();
    calls = recorder();
    plan = phimv_plan(diag(d), 'progress', @(fraction) calls.note(fraction, []));
    plan.apply(1, 1, v0);
    fractions = [calls.seen{:}];
    assert(fractions(1) == 0 && fractions(end) == 1 && issorted(fractions));

    plan.set('progress', @raise);
    assert_error(@() plan.apply(1, 1, v0), 'user:fault', 'mine');
    plan.set('progress', true);
    assert(~isempty(strfind(evalc('plan.apply(1, 1, v0);'), '100%')));
    plan.set('progress', false);
    assert(isempty(evalc('w = plan.apply(1, 1, v0);')));
    assert_close(w, exp(d));
end

function test_wrong_options_are_named_and_leave_the_plan_as_it_was()
    plan = phimv_plan(-1, 'method', 'taylor');
    wrong = {'tolerance', -1; 'method', 'pade'; 'method', 1; 'scaling', [1i, 0]; 'scaling', -1; 'scaling', 1:3
             'spectral_bounds', 1:3; 'spectral_bounds', [1, 0, 0, 0]; 'matvec_cost', -1; 'max_matvecs', 0.5
             'max_vectors', 7; 'threads', 0; 'threads', 2^40; 'block_matvec', true; 'progress', 'on'};
    for k = 1:size(wrong, 1)
        assert_error(@() plan.set(wrong{k, :}), ['phimv:', wrong{k, 1}], wrong{k, 1});
    end
    assert_error(@() plan.set('tollerance', 1), 'phimv:option', 'tolerance, method');
    assert_error(@() plan.set('method'), 'phimv:option', 'has no value');
    assert_error(@() plan.set(1, 2), 'phimv:option', 'must be text');
    assert_error(@() plan.apply(1, 1), 'phimv:nargin', 'too few');
    assert_error(@() plan.apply(1, 1, [1; 2]), 'phimv:v0', '1-by-1');
    assert_error(@() phimv_plan(), 'phimv:nargin', 'too few');
    assert_error(@() phimv_plan(@(x) x, 'method', 'taylor'), 'phimv:n', 'function handle');
    [w, stats] = plan.apply(1, 1, 1);
    assert_close(w, exp(-1));
    assert(strcmp(stats.method, 'taylor'));
end

function test_a_handle_may_use_another_plan_but_not_its_own()
    inner = phimv_plan(-eye(2));
    outer = phimv_plan(@(x) inner.apply(1, 1, x), 2);
    assert_close(outer.apply(1, 1, [1; 2]), exp(exp(-1)) * [1; 2]);

    box = recorder();
    plan = phimv_plan(@(x) use_first(box, @(own) own.apply(1, 1, x), -x), 2);
    box.seen = {plan};
    assert_error(@() plan.apply(1, 1, [1; 2]), 'phimv:plan', 'in use');
    assert_close(plan.apply(1, 1, [1; 2]), exp(-1) * [1; 2]);
end

function test_a_plan_deleted_by_its_own_handle_finishes_the_call()
    box = recorder();
    plan = phimv_plan(@(x) use_first(box, @delete, -x), 2);
    box.seen = {plan};
    assert_close(plan.apply(1, 1, [1; 2]), exp(-1) * [1; 2]);
    assert_error(@() plan.apply(1, 1, [1; 2]), 'phimv:plan', 'deleted');
    delete(plan);
end

function test_a_plan_outlives_clearing_functions_and_is_alive_at_exit()
    script = ['plan = phimv_plan(-eye(2), ''threads'', 2); clear functions; a = plan.apply(1, 1, [1; 0]); ', ...
              'disp(round(1e6 * a(1))); clear all; plan = phimv_plan(-2); disp(round(1e6 * plan.apply(1, 1, 1)))'];
    [status, output] = system(sprintf('%s --eval "%s" 2>&1', another_octave(), script));
    assert(status == 0 && strcmp(output, sprintf('367879\n135335\n')), 'Octave printed: %s', output);
end

function test_a_handle_may_clear_functions()
    assert_close(phimv(1, 1, @negate_after_clearing, [1; 2]), exp(-1) * [1; 2]);
end

function y = negate_after_clearing(x)
    clear('phimv', 'phimv_mex');
    y = -x;
end

function y = use_first(box, action, y)
    % Runs `action` on the content of the box, once, and passes y through.
    content = box.seen;
    box.seen = {};
    if ~isempty(content)
        action(content{1});
    end
end

function [d, v0] = decay()
    d = linspace(-100, 0, 300)';
    v0 = ones(size(d));
end
