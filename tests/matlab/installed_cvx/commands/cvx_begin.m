function cvx_begin(varargin)
assignin('caller', 'cvx_problem', 1);
end
