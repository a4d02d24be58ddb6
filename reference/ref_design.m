function run = ref_design(p, scheme, eves)
% One whole run of a scheme. RUN has w, q, the two rates, the objective after each round (history),
% and each inner step's round, result and SDP optimum (steps).
global REF_GAUSSIAN REF_STEPS
REF_GAUSSIAN = [];
REF_STEPS = struct('round', [], 'w', [], 'q', [], 'ratio', [], 'rank', []);
K = size(p.h_RE, 1);
switch scheme
    case 'mrt'
        [w, q] = ref_mrt(p);
        history = ref_rate(p, w, q, 0, eves);
    case 'rsbf-literal'
        [w, q, history] = literal(p, ref_cascades(p, ref_samples(p, 50, p.xi_min)), eves);
    case 'rsbf'
        [w, q, history] = mended(p, ref_cascades(p, ref_samples(p, 50, p.xi_max)), eves);
    case 'perfect'
        [w, q, history] = first_round(p, ref_cascades(p, reshape(p.h_RE, K, 1, [])), eves);
    case 'average'
        for k = 1:K
            mid = @(name) (p.([name '_min'])(k, :) + p.([name '_max'])(k, :)) / 2;
            h(k, 1, :) = ref_channel(p, mid('xi'), mid('theta'), mid('phi'));
        end
        [w, q, history] = first_round(p, ref_cascades(p, h), eves);
end
run.q = q / q(1);
run.w = w * exp(-1i * angle(run.q * diag(p.h_RB) * p.H_AR * w));
[run.asr_worst, run.asr_actual] = ref_evaluate(p, run.w, run.q, eves);
run.history = history;
run.steps = REF_STEPS;
end

function [w, q, history] = literal(p, G, eves)
% Algorithm 1 as printed, with at most 30 passes of each loop.
H_AB = diag(p.h_RB) * p.H_AR;
w = sqrt(p.Pmax) * H_AB(1, :)' / norm(H_AB(1, :));
q = ones(1, size(H_AB, 1));
[R_in, R_out, history] = deal(0, 0, []);
for g = 1:30
    mu = ref_weights(G, w, q);
    for m = 1:30
        [w, secret] = beam_step(p, G, mu, w, q, eves);
        if ~secret && (rank(p.H_AR) < numel(w) || strcmp(eves, 'noncolluding'))
            % The optimum reaches nobody, and the rate stays 0.
            [w, history] = deal(0 * w, [history, 0]);
            return
        end
        q = phase_step(p, G, mu, w, q, eves, g);
        before = R_in;
        R_in = objective(p, G, mu, w, q, eves);
        if abs(R_in - before) <= 1e-3
            break
        end
    end
    history(g) = R_in;
    if abs(R_in - R_out) <= 1e-3
        break
    end
    R_out = R_in;
end
end

function [best_w, best_q, history] = mended(p, G, eves)
% Algorithm 1 with mu averaged over the rounds. Returns the round whose worst sample is best.
[w, q, rates, mu] = first_round(p, G, eves);
history = rates(end);
best = -Inf;
for g = 1:30
    if g > 1
        mu = ((g - 1) * mu + ref_weights(G, w, q)) / g;
        [w, q, rates] = inner_loop(p, G, mu, w, q, eves, g);
        history(g) = rates(end);
    end
    [unused, powers] = ref_weights(G, w, q);
    worst = ref_rate(p, w, q, max(powers, [], 2), eves);
    if worst > best
        [best, best_w, best_q] = deal(worst, w, q);
    end
    if history(1) <= 0 || (g > 1 && abs(history(g) - history(g - 1)) <= epsilon(p, w, q))
        break
    end
end
end

function [w, q, rates, mu] = first_round(p, G, eves)
% The inner loop from MRT, then from up to four random starts while Bob stays the weaker.
[w, q] = ref_mrt(p);
for attempt = 1:5
    if attempt > 1
        q = exp(2i * pi * ref_rand(1, numel(q)));
        w = (q * diag(p.h_RB) * p.H_AR)';
        w = sqrt(p.Pmax) * w / norm(w);
    end
    mu = ref_weights(G, w, q);
    [w, q, rates] = inner_loop(p, G, mu, w, q, eves, 1);
    if rates(end) > 0
        return
    elseif attempt == 1
        first = {w, q, rates, mu};
    end
end
[w, q, rates, mu] = first{:};
end

function [w, q, rates] = inner_loop(p, G, mu, w, q, eves, g)
% The q step comes first, and a beam without secrecy is not taken.
rates = objective(p, G, mu, w, q, eves);
for m = 1:30
    q = phase_step(p, G, mu, w, q, eves, g);
    [beam, secret] = beam_step(p, G, mu, w, q, eves);
    if secret && objective(p, G, mu, beam, q, eves) > objective(p, G, mu, w, q, eves)
        w = beam;
    end
    rates(m + 1) = objective(p, G, mu, w, q, eves);
    if ~secret || abs(rates(m + 1) - rates(m)) <= epsilon(p, w, q)
        break
    end
end
end

function [w, secret] = beam_step(p, G, mu, w, q, eves)
[B1, C] = ref_matrices(p, G, mu, 'beam', q);
tau = p.sigma2 / p.Pmax;
if strcmp(eves, 'colluding')
    I = eye(numel(w));
    [V, values] = eig((sum(C, 3) + tau * I) \ (B1 + tau * I));
    [unused, i] = max(real(diag(values)));
    w = sqrt(p.Pmax) * V(:, i) / norm(V(:, i));
else
    W = ref_relax(B1 / tau, C / tau, 'beam');
    w = sqrt(p.Pmax) * ref_randomize(W, B1 / tau, C / tau, 'beam', w, @() gaussian(p));
end
secret = objective(p, G, mu, w, q, eves) > 1e-6 * min(1, log2(1 + real(trace(B1)) / tau));
end

function q = phase_step(p, G, mu, w, q, eves, g)
global REF_STEPS
[A2, F] = ref_matrices(p, G, mu, 'phases', w);
if strcmp(eves, 'colluding')
    F = sum(F, 3);
end
[Q, ratio] = ref_relax(A2 / p.sigma2, F / p.sigma2, 'phases');
q = ref_randomize(Q, A2 / p.sigma2, F / p.sigma2, 'phases', q', @() gaussian(p))';
REF_STEPS.round(end + 1) = g;
REF_STEPS.w(:, end + 1) = w;
REF_STEPS.q(end + 1, :) = q;
REF_STEPS.ratio(end + 1) = ratio;
REF_STEPS.rank(end + 1) = rank(Q, 1e-4 * norm(Q));
end

function rate = objective(p, G, mu, w, q, eves)
[unused, powers] = ref_weights(G, w, q);
rate = ref_rate(p, w, q, sum(mu .* powers, 2), eves);
end

function tolerance = epsilon(p, w, q)
tolerance = 1e-3 * min(1, ref_rate(p, w, q, 0, 'colluding'));
end

function xi = gaussian(p)
% One block of CN(0, 1) numbers for the whole run, drawn when it is first needed.
global REF_GAUSSIAN
if isempty(REF_GAUSSIAN)
    rows = max(size(p.H_AR) + [1 0]);
    real_part = ref_randn(rows, 1000);
    REF_GAUSSIAN = (real_part + 1i * ref_randn(rows, 1000)) / sqrt(2);
end
xi = REF_GAUSSIAN;
end
