function y = operation(varargin)
% Each function of an expression that the worker knows.
y = rsbf_expr('operation', varargin);
end
