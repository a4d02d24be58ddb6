% Calls every .m function and checks the results with its own arithmetic.
p = rsbf_scenario('seed', 7, 'M', 4, 'Naz', 3, 'eve_centres', [10 70 0; 10 90 0]);
assert(isequal(size(p.H_AR), [12 4]) && isa(p.Naz, 'double'));
heard = @(p, h, w, q) abs(h * diag(q) * p.H_AR * w).^2;
rate = @(p, h, w, q) log2((p.sigma2 + heard(p, p.h_RB, w, q)) / (p.sigma2 + max(heard(p, h, w, q))));

p.unrelated = @sin;
[w, q, info] = rsbf_design(p, 'eves', 'noncolluding', 'solver', 'native');
assert(isequal(size(w), [4 1]) && isequal(size(q), [1 12]) && ischar(info.status));
assert(abs(norm(w)^2 - p.Pmax) < 1e-9 && max(abs(abs(q) - 1)) < 1e-12);
assert(abs(info.asr_actual - rate(p, p.h_RE, w, q)) < 1e-9 && info.asr_worst > 1);

e = rsbf_evaluate(p, w, q, 'eves', 'noncolluding');
assert(abs(e.asr_worst - info.asr_worst) < 1e-9 && abs(e.asr_worst - rate(p, e.h_RE_worst, w, q)) < 1e-4);

[unused, unused, proven] = rsbf_design(p, 'scheme', 'minimax', 'eves', 'noncolluding', 'bound', true);
assert(proven.asr_worst <= proven.asr_upper && proven.asr_upper == rsbf_upper_bound(p, 'eves', 'noncolluding'));
cascades = struct('G_B', diag(p.h_RB) * p.H_AR, 'G_E', diag(p.h_RE(1, :)) * p.H_AR, 'Pmax', p.Pmax, 'sigma2', p.sigma2);
cascades.eps_GE = 0.01 * norm(cascades.G_E, 'fro');
[frugal, phases, least] = rsbf_design(cascades, 'scheme', 'minimax', 'target_rate', 1);
worst = rsbf_evaluate(cascades, frugal, phases);
assert(abs(least.asr_worst - 1) < 1e-6 && least.power < p.Pmax);
assert(abs(norm(squeeze(worst.G_E_worst) - cascades.G_E, 'fro') / cascades.eps_GE - 1) < 1e-6);

file = 'it''s a "$(touch gotcha)" file.mat';
stored = rmfield(p, 'unrelated');
save('-v7', file, '-struct', 'stored');
from_file = rsbf_evaluate(file, w, q, 'EVES', 'noncolluding');
assert(from_file.asr_worst == e.asr_worst);

bob = p.h_RB.' .* (p.H_AR * w);
eves = p.h_RE.' .* (p.H_AR * w);
F = cat(3, eves(:, 1) * eves(:, 1)', eves(:, 2) * eves(:, 2)');
[phases, sdp] = rsbf_relax_phases(bob * bob', F, p.sigma2);
power = @(B) p.sigma2 + real(trace(B * sdp.Q));
assert(strcmp(sdp.status, 'optimal') && max(abs(diag(sdp.Q) - 1)) < 1e-12);
assert(abs(power(bob * bob') / max(power(F(:, :, 1)), power(F(:, :, 2))) / sdp.ratio - 1) < 1e-8);
assert(abs(rate(p, p.h_RE, w, phases) - log2(sdp.bound)) < 1e-3);
for form = {permute(F, [3 1 2]), {F(:, :, 1), F(:, :, 2)}, F(:, :, repmat(1:2, 1, 6))}
    [unused, again] = rsbf_relax_phases(bob * bob', form{1}, p.sigma2, 'solver', 'native', 'incumbent', q);
    assert(abs(log2(again.ratio / sdp.ratio)) < 1e-4);
end

R = bob * bob' / p.sigma2;
R(end, end) = 0;
[v, info] = rsbf_sdr('maximize', R, 'plus', abs(bob(end))^2 / p.sigma2);
assert(isequal(size(v), [12 1]) && v(end) == 1 && info.v_feasible && strcmp(info.status, 'optimal'));
assert(abs(info.value / (sum(abs(bob))^2 / p.sigma2) - 1) < 1e-6);
for form = {F, permute(F, [3 1 2]), {F(:, :, 1), F(:, :, 2)}}
    [v, info] = rsbf_sdr('maximize', bob * bob', 'plus', p.sigma2, 'over', form{1}, 'over_plus', p.sigma2);
    assert(abs(log2(info.value / sdp.ratio)) < 1e-4);
end
[v, info] = rsbf_sdr('maximize', R, 'subject_to', cat(3, eye(12), R), 'at_most', [11 Inf]);
assert(strcmp(info.status, 'infeasible') && ~info.v_feasible);

nested = struct('channels', rmfield(stored, {'Pmax', 'h_RE'}), 'Pmax', p.Pmax, 'convention', 'hermitian');
nested.h_RE = {p.h_RE(1, :), p.h_RE(2, :)};
[unused, unused, info] = rsbf_design(nested, 'scheme', 'mrt');
assert(~isempty(strfind(info.coverage, 'K = 2; 1 trial')) && ~isempty(strfind(info.coverage, 'hermitian')));

many = rsbf_scenario('trials', 3, 'seed', 1, 'M', 2);
many.h_RB(1, 1, 2) = NaN;
[W, Q, info] = rsbf_design(many, 'solver', 'native', 'seed', 1);
assert(isequal(size(W), [2 1 3]) && isequal(size(Q), [1 16 3]) && strcmp(info.status{2}, 'failed'));
assert(~isempty(strfind(lastwarn(), 'trial 2')) && isnan(info.asr_worst(2)));

study = struct('seed', 1, 'trials', 3, 'schemes', {{'rsbf', 'mrt'}}, 'audit', 0);
study.vary.M = [2 4];
results = rsbf_sweep(study);
assert(isequal(size(results.asr_worst), [2 2 1 3]) && isequal(results.coords.M, [2 4]));
assert(results.asr_worst(1, 1, 1, 3) == info.asr_worst(3));
kept = rsbf_sweep(study, 'out', 'my "$HOME" results');
assert(isequal(kept.asr_worst, results.asr_worst));

failures = {
    @() rsbf_design(setfield(p, 'Pmax', -10)), 'did you mean dBm'
    @() rsbf_design(rmfield(p, 'h_RB')), 'h_RB is missing'
    @() rsbf_design(p, 'scheme', '100%s; touch gotcha'), '100%s; touch gotcha'
    @() rsbf_design(p, 'solvr', 'native'), 'did you mean ''solver'''
    @() rsbf_design(p, 'solver'), 'pairs'
    @() rsbf_design(3), 'one struct'
};
for i = 1:size(failures, 1)
    caught = struct('identifier', '', 'message', '');
    try
        failures{i, 1}();
    catch caught
    end
    assert(strcmp(caught.identifier, 'rsbf:input') && ~isempty(strfind(caught.message, failures{i, 2})));
end

for name = {'rsbf_design', 'rsbf_evaluate', 'rsbf_scenario', 'rsbf_sweep', 'rsbf_relax_phases', 'rsbf_sdr', 'rsbf_qcqp'}
    assert(~isempty(strfind(get_help_text(name{1}), upper(name{1}))));
end
disp('all checked');
