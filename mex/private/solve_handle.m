function solve = solve_handle(option)
    % The function of (gamma, b, tol) that a solve option stands for, or [] for none.
    if isempty(option)
        solve = [];
    elseif ~isa(option, 'function_handle')
        error('phimv:solve', 'phimv: solve must be a function handle, @(gamma, b) or @(gamma, b, tol)');
    elseif named_inputs(option) >= 3
        solve = option;
    else
        solve = @(gamma, b, tol) option(gamma, b);
    end
end

function count = named_inputs(f)
    try
        count = nargin(f);
    catch
        count = 0;  % A compiled function does not tell.
    end
    if count < 0
        count = -count - 1;  % The last input is varargin.
    end
end
