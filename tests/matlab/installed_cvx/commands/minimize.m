function minimize(varargin)
error('the installed CVX was reached');
end
