function [v, info] = rsbf_sdr(varargin)
%RSBF_SDR A phase SDP with a proven bound, and its Gaussian randomization.
%   [V, INFO] = RSBF_SDR('maximize', R) replaces one CVX block. It maximises
%   trace(R*X) over Hermitian X >= 0 with a unit diagonal, where X stands for
%   V*V', and returns the unit-modulus column V. V(end) is real and positive,
%   so with a direct link the phases are V(1:end-1). R may be indefinite.
%
%   Each matrix below may be several, as n-by-n-by-K or a cell array, and each
%   constant one number or K:
%     'maximize', R, 'plus', c      the least of trace(R_k*X) + c_k
%     'minimize', R, 'plus', c      the largest of them
%     'over', F, 'over_plus', f     divided by the largest trace(F_k*X) + f_k
%     'logs', L, 'logs_plus', l, 'log_weights', w
%                                   adds sum_j w(k,j)*log(trace(L_j*X) + l_j)
%     'subject_to', B, 'at_most', hi, 'at_least', lo
%                                   lo_i <= trace(B_i*X) <= hi_i
%     'diagonal', 'at_most'         diag(X) <= 1
%   Other options: 'solver' ('native', the default, or 'picos'), 'draws' (1000),
%   and 'seed' and 'rng' as for RSBF_DESIGN.
%
%   INFO has V (the matrix X), value and bound (the optimum lies between them),
%   status ('optimal', 'inaccurate' or 'infeasible'), and v_value and v_feasible
%   for the vector.
%
%   Example:
%     g = [1i; 2; -1; 0.5];
%     R = g * g';
%     R(end, end) = 0;
%     [v, info] = rsbf_sdr('maximize', R, 'plus', 0.25);
%
%   See also RSBF_RELAX_PHASES, RSBF_DESIGN.
info = rsbf_call('sdr', struct(), varargin);
v = info.v;
info = rmfield(info, 'v');
info.v_feasible = logical(info.v_feasible);
end
