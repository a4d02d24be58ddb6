function x = cvx(varargin)
error('the installed CVX was reached');
end
