function request = rsbf_problem(problem)
% A request that holds a problem, given as a struct or as the name of a file.
if ischar(problem) || isa(problem, 'string')
    request.problem_file = char(problem);
elseif isstruct(problem) && isscalar(problem)
    request.problem = passable(problem);
else
    error('rsbf:input', 'the problem must be one struct or a file name; put trials along a trailing axis');
end
end

function value = passable(value)
% Function handles, objects and struct arrays are no part of a problem, and may not survive SAVE.
if isstruct(value) && isscalar(value)
    value = structfun(@passable, value, 'UniformOutput', false);
elseif iscell(value)
    value = cellfun(@passable, value, 'UniformOutput', false);
elseif ~(isnumeric(value) || islogical(value) || ischar(value) || isa(value, 'string'))
    value = class(value);
end
end
