function [x, info] = rsbf_qcqp(varargin)
%RSBF_QCQP A block of quadratic forms and cones in a vector, with a bound.
%   [X, INFO] = RSBF_QCQP('minimize', A, 'linear', b, ...) replaces one CVX block
%   in a column X. It takes the options of RSBF_SDR, with the form
%   real(X'*A*X) + real(b'*X) in place of each trace.
%
%   Several matrices are n-by-n-by-K and several vectors n-by-K, or either is a
%   cell array. A part that a form lacks is left out, or given as 0 or [].
%     'maximize', A, 'linear', b, 'plus', c    the least of form_k + c_k
%     'minimize', A, 'linear', b, 'plus', c    the largest of them
%     'logs', L, 'logs_linear', u, 'logs_plus', l, 'log_weights', w
%                                   adds sum_j w(k,j)*log(form_j + l_j)
%     'over', F, 'over_linear', u, 'over_plus', f
%                                   divided by the largest form_k + f_k
%     'subject_to', B, 'subject_to_linear', a, 'at_most', hi, 'at_least', lo
%                                   lo_i <= form_i <= hi_i
%     'cones', C, 'cones_plus', e, 'cones_linear', d, 'cones_at_most', f
%                                   norm(C_i*X + e_i) <= real(d_i'*X) + f_i
%     'modulus', r                  abs(X) == r, one number or n
%     'modulus_at_most', r          abs(X) <= r, which may be Inf
%     'norm_at_most', r             norm(X) <= r
%     'groups', g                   with n labels: norm(X(g == label)) <= r, where r is
%                                   one number, or one for each of unique(g)
%     'real', t                     true, or n truth values: those entries are real
%   A block that is not convex needs a bounded X, and is relaxed and rounded as in
%   RSBF_SDR, with its 'solver', 'draws', 'refine', 'verbose', 'seed' and 'rng'.
%
%   INFO has value and bound (the optimum lies between them), gap, and status:
%   'optimal', 'feasible' (a gap is left), 'infeasible' or 'not_found'; X is NaN
%   for the last two. Where X is unbounded, bound_proven is false, and the bound
%   is the solver's dual value. solver, iterations and stop_reason tell of that solver.
%
%   Example:
%     [x, info] = rsbf_qcqp('minimize', eye(2), 'linear', -2 * [3i; 0.5], 'modulus_at_most', 1);
%     assert(strcmp(info.status, 'optimal') && norm(x - [1i; 0.5]) < 1e-4);
%
%   See also RSBF_SDR.
info = rsbf_call('qcqp', struct(), varargin);
x = info.x;
info = rmfield(info, 'x');
info.bound_proven = logical(info.bound_proven);
end
