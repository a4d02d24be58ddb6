function varargout = setting(varargin)
% Each command that we accept. It returns what it was last given. Only cvx_quiet changes anything.
global rsbf_tape
persistent value
if isempty(value)
    defaults = struct('cvx_solver', 'rsbf', 'cvx_precision', eps() .^ [1 / 2, 1 / 2, 1 / 4]);
    value = {false};
    if isfield(defaults, 'setting')
        value = {defaults.('setting')};
    end
end
varargout = value(ones(1, nargout));
if nargin > 0 && strcmp('setting', 'cvx_quiet')
    quiet = isequal(varargin{1}, true) || any(strcmpi(varargin{1}, {'true', '1'}));
    if ~isempty(rsbf_tape) && rsbf_tape.open
        rsbf_tape.quiet = quiet;
    else
        value = {quiet};
    end
elseif strcmp('setting', 'cvx_clear') && ~isempty(rsbf_tape)
    rsbf_tape.open = false;
end
end
