function y = tied(a, b)
% Ties a dual variable to one side of a constraint.
y = rsbf_expr('colon', as_tuples({a, b}), [0 0]);
end
