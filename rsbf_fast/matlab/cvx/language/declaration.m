function varargout = declaration(varargin)
% variable, variables, expression, expressions and dual. Sizes are worked out in the caller's workspace.
global rsbf_tape
if (isempty(rsbf_tape) || ~rsbf_tape.open) && rsbf_cvx_reclaim()
    evalin('caller', 'clear cvx_problem; cvx_begin'); % a plain cvx_begin has gone to the CVX that took our place
end
theirs = rsbf_cvx_outside('declaration');
if ~isempty(theirs)
    [varargout{1:nargout}] = theirs(varargin{:});
    return
end
words = varargin;
structure = '';
if strcmp('declaration', 'variable')
    for word = words(2:end)
        cut = find([word{1} '('] == '(', 1);
        structure = [structure ' ' word{1}(1:cut - 1)]; %#ok<AGROW>
        if cut < numel(word{1})
            structure = [structure '(' sprintf('%g ', evalin('caller', ['[' word{1}(cut + 1:end - 1) ']'])) ')']; %#ok<AGROW>
        end
    end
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
    elseif strcmp('declaration', 'variables') && any(strcmpi(name, {'complex', 'hermitian', 'symmetric', ...
            'semidefinite', 'nonnegative', 'diagonal', 'toeplitz', 'integer', 'binary'}))
        rsbf_cvx_error('variables', ['it takes no structure such as ' name '; use variable for each']);
    end
    dims = [1 1];
    if ~isempty(sizes)
        dims = double(evalin('caller', ['[' sizes ']']));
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
    if ~strncmp('declaration', 'expression', 10)
        declare(name, value, evalin('caller', 'exist(''cvx_problem'', ''var'')'));
    end
    if ~exist('OCTAVE_VERSION', 'builtin') && ~evalin('caller', sprintf('exist(''%s'', ''var'')', name))
        check_name(name);
    end
    assignin('caller', name, value);
end
end

function declare(name, value, beside_block)
% cvx_end checks that it still is what it was. A function that the block calls has names of its own.
global rsbf_tape
if beside_block && isfield(rsbf_tape.declared, name)
    rsbf_cvx_error('declaration', [name ' is declared twice']);
elseif beside_block
    rsbf_tape.declared.(name) = value;
end
end

function check_name(name_)
% MATLAB binds a function's name when it parses a file, so gamma(k) would call it. Octave binds none.
file_ = which(name_);
if exist(name_, 'builtin') || (any(exist(name_) == [2 3 6]) && strncmp(file_, matlabroot(), numel(matlabroot()))) %#ok<EXIST>
    rsbf_cvx_error('declaration', [name_ ' is one of MATLAB''s functions, which it may call instead; rename it']);
end
end
