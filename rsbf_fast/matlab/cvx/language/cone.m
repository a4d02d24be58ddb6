function varargout = cone(varargin)
% Each set, and the word In.
theirs = rsbf_cvx_outside('cone');
if ~isempty(theirs)
    [varargout{1:nargout}] = theirs(varargin{:});
    return
end
dims = [0 0];
if any(strcmp('cone', {'semidefinite', 'hermitian_semidefinite'}))
    dims = [varargin{1}, varargin{1}(1:double(isscalar(varargin{1})))];
elseif any(strcmp('cone', {'nonnegative', 'simplex'}))
    dims = [varargin{1}, ones(1, double(isscalar(varargin{1})))];
end
varargout{1} = rsbf_expr('cone', varargin, double(dims));
end
