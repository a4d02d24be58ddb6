function declaration(varargin)
% variable, variables, expression, expressions and dual. Sizes are worked out in the caller's workspace.
global rsbf_tape
if (isempty(rsbf_tape) || ~rsbf_tape.open) && rsbf_cvx_reclaim()
    evalin('caller', 'clear cvx_problem'); % a plain cvx_begin has gone to the CVX that took our place
    cvx_begin();
end
words = varargin;
structure = '';
if strcmp('declaration', 'variable')
    structure = sprintf('%s ', words{2:end});
    words = words(1:min(1, end));
elseif strcmp('declaration', 'dual')
    if isempty(words) || ~any(strcmp(words{1}, {'variable', 'variables'}))
        rsbf_cvx_error('dual', 'write dual variable or dual variables');
    end
    words = words(2:end);
end
if isempty(words)
    rsbf_cvx_error('declaration', 'it needs a name');
end
for word = words
    cut = find([word{1} '('] == '(' | [word{1} '('] == '{', 1);
    name = word{1}(1:cut - 1);
    sizes = word{1}(cut + 1:end - 1);
    if ~isvarname(name) || (cut <= numel(word{1}) && ~any(word{1}(end) == ')}'))
        rsbf_cvx_error('declaration', [word{1} ' is not a name, or a name with its size']);
    elseif strcmp('declaration', 'variables') && any(strcmp(name, {'complex', 'hermitian', 'symmetric', ...
            'semidefinite', 'nonnegative', 'diagonal', 'toeplitz', 'integer', 'binary'}))
        rsbf_cvx_error('variables', ['it takes no structure such as ' name '; use variable for each']);
    end
    dims = [1 1];
    if ~isempty(sizes)
        dims = double(evalin('caller', ['horzcat(' sizes ')']));
        if ~isrow(dims) || ~isreal(dims) || any(dims < 0 | dims ~= round(dims) | dims == Inf)
            rsbf_cvx_error('declaration', ['the size of ' name ' must be whole numbers that are not negative']);
        end
        dims(end + 1:2) = 1;
    end
    if strcmp('declaration', 'dual') && ~isempty(sizes)
        value = cell(dims);
        for i = 1:numel(value)
            value{i} = rsbf_expr('dual', {}, [1 1]);
        end
    elseif strcmp('declaration', 'dual')
        value = rsbf_expr('dual', {}, [1 1]);
    elseif strncmp('declaration', 'expression', 10)
        value = rsbf_expr('constant', {zeros(dims)}, dims);
    else
        value = rsbf_expr('variable', {structure}, dims);
    end
    assignin('caller', name, value);
end
end
