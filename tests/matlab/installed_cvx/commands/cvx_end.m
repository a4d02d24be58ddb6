function cvx_end(varargin)
error('the installed CVX was reached');
end
