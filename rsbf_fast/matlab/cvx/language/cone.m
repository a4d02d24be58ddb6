function y = cone(varargin)
% Each set, and the word In.
dims = [0 0];
if any(strcmp('cone', {'semidefinite', 'hermitian_semidefinite'}))
    dims = [varargin{1}, varargin{1}(1:double(isscalar(varargin{1})))];
elseif strcmp('cone', 'nonnegative')
    dims = [varargin{1}, ones(1, double(isscalar(varargin{1})))];
end
y = rsbf_expr('cone', varargin, double(dims));
end
