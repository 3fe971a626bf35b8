function bindings_mex_diagonal()
    % Times fixed-step ETDRK4 with a diagonal A of 4096 modes against its evaluations of g alone.
    % The two alternate, and each figure is the least processor time of all rounds.
    % Threads in the FFT would add their waiting to the time of g.
    fftw('threads', 1);
    n = 4096;
    x = 32 * pi * (0:n - 1)' / n;
    k = [0:n / 2, 1 - n / 2:-1]' / 16;
    A = diag(k.^2 - k.^4);
    factor = -0.5i * k;
    factor(n / 2 + 1) = 0;
    g = @(t, v) factor .* fft(real(ifft(v)).^2);
    v0 = fft(cos(x / 16) .* (1 + sin(x / 16)));

    fprintf('ETDRK4 against its evaluations of g: Kuramoto-Sivashinsky, %d modes\n', n);
    fprintf('%6s %12s %13s %9s %7s  %s\n', 'steps', 'evaluations', 'g alone (ms)', 'run (ms)', 'ratio', 'at most 4');
    for steps = [40, 400]
        compare(A, g, v0, steps);
    end
end

function compare(A, g, v0, steps)
    rounds = 9;
    step_size = 0.25;
    opts = struct('scheme', 'etdrk4', 'steps', steps);
    run_seconds = inf;
    g_seconds = inf;
    for round_number = 1:rounds
        start = cputime();
        [~, stats] = phimv_integrate(A, g, [0, steps * step_size], v0, opts);
        run_seconds = min(run_seconds, cputime() - start);
        assert(strcmp(stats.status, 'ok'), 'the run did not finish');
        g_seconds = min(g_seconds, time_evaluations(g, stats.u, stats.evaluations));
    end
    ratio = run_seconds / g_seconds;
    verdicts = {'missed', 'met'};
    fprintf('%6d %12d %13.1f %9.1f %7.2f  %s\n', steps, stats.evaluations, 1e3 * g_seconds, 1e3 * run_seconds, ...
            ratio, verdicts{1 + (ratio <= 4)});
end

function seconds = time_evaluations(g, v, count)
    start = cputime();
    for k = 1:count
        g(0, v);
    end
    seconds = cputime() - start;
end
