function varargout = setting(varargin)
% Each command that we accept. It returns what it was given before. Inside a block, that holds for the block.
% Only cvx_quiet changes what we do.
global rsbf_tape
persistent value
if isempty(value)
    defaults = struct('cvx_solver', 'rsbf', 'cvx_precision', precision('default'), 'cvx_version', 'rsbf_cvx', ...
        'cvx_where', [fileparts(mfilename('fullpath')) filesep()]);
    value = {false};
    if isfield(defaults, 'setting')
        value = {defaults.('setting')};
    end
end
inside = ~isempty(rsbf_tape) && rsbf_tape.open;
varargout = value(ones(1, nargout));
if inside && isfield(rsbf_tape, 'setting')
    varargout(:) = {rsbf_tape.('setting')};
end
if inside && strcmp('setting', 'cvx_clear')
    rsbf_tape.open = false;
elseif nargin > 0 && ~any(strcmp('setting', {'cvx_version', 'cvx_where'}))
    given = varargin{1};
    if strcmp('setting', 'cvx_precision')
        given = precision(given);
    elseif ~strncmp('setting', 'cvx_solver', 10)
        given = isequal(given, true) || any(strcmpi(given, {'true', '1'}));
    end
    if inside
        rsbf_tape.('setting') = given;
    else
        value = {given};
    end
end
end

function levels = precision(given)
% The goal, the limit of Solved, and that of Inaccurate/Solved, as CVX's users' guide defines them.
powers = struct('default', [4 4 2], 'high', [6 6 3], 'medium', [4 3 2], 'low', [3 2 2], 'best', [Inf 4 2]);
if isempty(given)
    given = 'default';
end
if ~isnumeric(given) && isfield(powers, lower(given))
    levels = eps() .^ (powers.(lower(given)) / 8);
elseif ~isnumeric(given) || numel(given) > 3 || any(given < 0 | given >= 1)
    rsbf_cvx_error('cvx_precision', 'it takes low, medium, default, high or best, or up to three numbers below 1');
elseif isscalar(given)
    levels = [max(given, sqrt(eps())), given, min(sqrt(given), max(given, eps() ^ 0.25))];
else
    levels = sort([given(:); min(given) * ones(3 - numel(given), 1)]).';
end
end
