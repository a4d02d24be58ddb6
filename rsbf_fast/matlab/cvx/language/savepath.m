function varargout = savepath(varargin)
% CVX's cvx_setup saves the path. Our folders last only as long as this process, so they stay out of it.
[varargout{1:nargout}] = rsbf_cvx('savepath', varargin);
end
