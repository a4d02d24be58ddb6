function y = on_numbers(varargin)
% Each of CVX's own functions, when no argument is an expression.
y = rsbf_cvx_numbers('on_numbers', varargin);
end
