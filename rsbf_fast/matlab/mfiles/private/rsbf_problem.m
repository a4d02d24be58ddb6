function request = rsbf_problem(problem)
% A request that holds a problem, given as a struct or as the name of a file.
if ischar(problem) || isa(problem, 'string')
    request.problem_file = char(problem);
elseif isstruct(problem) && isscalar(problem)
    % Function handles and objects are no part of a problem, and may not survive SAVE.
    names = fieldnames(problem);
    for i = 1:numel(names)
        value = problem.(names{i});
        if ~(isnumeric(value) || islogical(value))
            problem.(names{i}) = class(value);
        end
    end
    request.problem = problem;
else
    error('rsbf:input', 'the problem must be one struct or a file name; put trials along a trailing axis');
end
end
