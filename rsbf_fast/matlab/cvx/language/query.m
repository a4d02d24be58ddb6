function varargout = query(x, varargin)
% Each function that asks only for the size.
[varargout{1:max(nargout, 1)}] = query(x.entries, varargin{:});
end
