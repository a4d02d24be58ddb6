function variable(varargin)
error('the installed CVX was reached');
end
