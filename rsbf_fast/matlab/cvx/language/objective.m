function varargout = objective(varargin)
% maximize and minimize, with brackets or without.
theirs = rsbf_cvx_outside('objective');
if ~isempty(theirs)
    [varargout{1:nargout}] = theirs(varargin{:});
    return
end
if nargin == 0
    rsbf_cvx_error('objective', 'it needs an expression');
elseif ischar(varargin{1})
    varargin = {evalin('caller', sprintf('%s ', varargin{:}))};
end
rsbf_expr('objective', varargin, [0 0]);
end
