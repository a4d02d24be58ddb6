function found = exist(name, varargin)
% Denies that this is Octave, so that our functions take MATLAB's branches.
kind = sprintf(', ''%s''', varargin{:});
found = evalin('caller', ['builtin(''exist'', ''' strrep(name, '''', '''''') '''' kind(1:end * (nargin > 1)) ')']);
found = found * ~strcmp(name, 'OCTAVE_VERSION');
end
