function save(varargin)
% MATLAB stores an array of whole doubles in the least integer type that holds them, and SciPy returns that type.
if any(strcmp(varargin, 'call'))
    call = compacted(evalin('caller', 'call')); %#ok<NASGU>
    builtin('save', varargin{:});
else
    assignin('caller', 'saved_', varargin);
    evalin('caller', 'builtin(''save'', saved_{:}); clear saved_');
end
end

function value = compacted(value)
if isstruct(value)
    value = structfun(@compacted, value, 'UniformOutput', false);
elseif iscell(value)
    value = cellfun(@compacted, value, 'UniformOutput', false);
elseif isa(value, 'double') && isreal(value) && ~issparse(value) && ~isempty(value)
    for kind = {'uint8', 'int8', 'uint16', 'int16', 'int32'}
        if isequal(double(cast(value, kind{1})), value)
            value = cast(value, kind{1});
            return
        end
    end
end
end
