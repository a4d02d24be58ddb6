function y = relation(varargin)
% Each comparison. The worker checks the sizes, since a side may be a set.
y = rsbf_expr('relation', as_tuples(varargin), [0 0]);
end
