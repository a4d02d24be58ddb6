function result = rsbf_evaluate(problem, w, q, varargin)
%RSBF_EVALUATE Guaranteed and actual secrecy rate of any design.
%   RESULT = RSBF_EVALUATE(PROBLEM, W, Q) evaluates the beam W (M entries) and
%   the unit-modulus phases Q (N entries) against colluding Eves. PROBLEM is as
%   for RSBF_DESIGN. With T trials, W and Q may have a trailing T.
%
%   RSBF_EVALUATE(PROBLEM, W, Q, 'eves', 'noncolluding') counts the best Eve only.
%
%   RESULT has, in bit/s/Hz where it is a rate:
%     asr_worst    no channel in the uncertainty set gives less
%     asr_actual   on the true channels; NaN if they are unknown
%     h_RE_worst   channels (K-by-N) that attain asr_worst; likewise h_RB_worst,
%                  h_AB_worst, h_AE_worst, G_B_worst and G_E_worst, where they apply
%     asr_witness  the rate on those channels
%     rate_bob     Bob's own rate
%
%   See also RSBF_DESIGN.
narginchk(3, Inf);
request = rsbf_problem(problem);
request.w = w;
request.q = q;
result = rsbf_call('evaluate', request, varargin);
end
