function [v, info] = rsbf_sdr(varargin)
%RSBF_SDR An SDP for phases or beams with a proven bound, and its Gaussian randomization.
%   [V, INFO] = RSBF_SDR('maximize', R) replaces one CVX block. It maximises
%   trace(R*X) over Hermitian X >= 0 with a unit diagonal, where X stands for
%   V*V', and returns the unit-modulus column V. V(end) is real and positive.
%   R may be indefinite; if it is not Hermitian, its Hermitian part counts.
%
%   With a direct link, the phases depend on how R was lifted. Let the receiver
%   get q*a + d, for a row q, and let g = [a; d]:
%     R = conj(g) * g.'   gives q = V(1:end-1).'
%     R = g * g'          gives q = V(1:end-1)'  (as Wu and Zhang write it)
%
%   Each matrix below may be several, as n-by-n-by-K or a cell array, and each
%   constant one number or K. Both are read down their columns:
%     'maximize', R, 'plus', c      the least of trace(R_k*X) + c_k
%     'minimize', R, 'plus', c      the largest of them
%     'over', F, 'over_plus', f     divided by the largest trace(F_k*X) + f_k
%     'logs', L, 'logs_plus', l, 'log_weights', w
%                                   adds sum_j w(k,j)*log(trace(L_j*X) + l_j)
%     'subject_to', B, 'at_most', hi, 'at_least', lo
%                                   lo_i <= trace(B_i*X) <= hi_i
%     'diagonal', d                 diag(X) == d, one number or n
%     'diagonal_at_most', d         diag(X) <= d; 'diagonal', 'at_most' is d = 1
%     'trace', P                    trace(X) <= P, with a free diagonal unless that
%                                   is given too; Inf if the rest bounds X
%     'real', true                  X and V are real
%   Other options: 'solver' ('native', the default, or 'picos'), 'draws' (1000),
%   'refine' (true: a local search improves V; false for plain randomization),
%   'verbose' (false), and 'seed' and 'rng' as for RSBF_DESIGN. Give each option once.
%
%   INFO has V (the matrix X), value and bound (the optimum lies between them),
%   status ('optimal', 'inaccurate' or 'infeasible'), and v_value and v_feasible
%   for the vector. solver, iterations and stop_reason tell of the last solver.
%
%   Example:
%     g = [1i; 2; -1; 0.5];
%     v = rsbf_sdr('maximize', conj(g) * g.');
%     assert(abs(abs(v(1:3).' * g(1:3) + g(4)) - 4.5) < 1e-6);
%     [v, info] = rsbf_sdr('maximize', g * g');
%     assert(abs(abs(v(1:3)' * g(1:3) + g(4)) - 4.5) < 1e-6);
%
%   See also RSBF_QCQP, RSBF_RELAX_PHASES, RSBF_DESIGN.
info = rsbf_call('sdr', struct(), varargin);
v = info.v;
info = rmfield(info, 'v');
info.v_feasible = logical(info.v_feasible);
info.bound_proven = logical(info.bound_proven);
end
