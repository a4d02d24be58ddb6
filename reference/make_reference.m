function make_reference(folder, seeds)
% Stores the reference's outputs for SEEDS (default: all twelve) in FOLDER, one file for each.
% The problem comes from rng(seed). The samples, each randomization and each run start from rng(1000 + seed).
if nargin < 2
    seeds = 1:12;
end
for seed = seeds
    s = struct('seed', seed, 'M', 16, 'Naz', 4, 'Nel', 4, 'aoa_error_deg', 5, 'eve_centres', [10 70 0; 10 90 0]);
    if seed == 11
        [s.M, s.Naz, s.Nel] = deal(4, 6, 3);
    elseif seed == 12
        [s.M, s.Naz, s.Nel, s.aoa_error_deg, s.eve_centres(3, :)] = deal(8, 2, 5, 2, [5 60 0]);
    end
    ref_rng(seed);
    p = ref_scenario(s.M, s.Naz, s.Nel, s.aoa_error_deg, s.eve_centres);
    out = struct('settings', s, 'problem', p, 'step', one_step(p, 1000 + seed), 'provenance', provenance());
    for scheme = {'rsbf', 'rsbf-literal', 'perfect', 'average', 'mrt'}
        for eves = {'colluding', 'noncolluding'}
            ref_rng(1000 + seed);
            out.runs.([strrep(scheme{1}, '-', '_') '_' eves{1}]) = ref_design(p, scheme{1}, eves{1});
        end
    end
    save(fullfile(folder, sprintf('seed%02d.mat', seed)), '-struct', 'out', '-v7');
end
end

function step = one_step(p, seed)
% Every quantity of one step from the MRT design. Stacks of matrices are stored K-by-n-by-n.
ref_rng(seed);
step.samples = ref_samples(p, 50, p.xi_max);
G = ref_cascades(p, step.samples);
step.G_last = G{end, end};
[step.w0, step.q0] = ref_mrt(p);
step.mu = ref_weights(G, step.w0, step.q0);
[step.B1, C] = ref_matrices(p, G, step.mu, 'beam', step.q0);
[step.A2, F] = ref_matrices(p, G, step.mu, 'phases', step.w0);
[step.C, step.F] = deal(permute(C, [3 1 2]), permute(F, [3 1 2]));
[A, F, B, C] = deal(step.A2 / p.sigma2, F / p.sigma2, step.B1 * p.Pmax / p.sigma2, C * p.Pmax / p.sigma2);
[unused, step.ratio_P17] = ref_relax(A, sum(F, 3), 'phases');
[Q, step.ratio_P26] = ref_relax(A, F, 'phases');
[W, step.ratio_P24] = ref_relax(B, C, 'beam');

% Randomization, on matrices of high rank whose leading eigenvector is poor, so that a draw wins.
step.Q_mixed = 0.7 * (step.q0' * step.q0) + 0.29 * Q + 0.01 * eye(size(Q));
step.W_mixed = 0.2 * W + 0.8 * (step.w0 * step.w0') + 0.01 * eye(size(W));
step.q_drawn = ref_randomize(step.Q_mixed, A, F, 'phases', [], @() draws(seed, size(Q, 1)))';
step.w_drawn = sqrt(p.Pmax) * ref_randomize(step.W_mixed, B, C, 'beam', [], @() draws(seed, size(W, 1)));
end

function xi = draws(seed, n)
ref_rng(seed);
real_part = ref_randn(n, 200);
xi = (real_part + 1i * ref_randn(n, 200)) / sqrt(2);
end

function record = provenance()
% The sources' hash lets a test notice outputs that are older than the code.
folder = fileparts(mfilename('fullpath'));
listing = dir(fullfile(folder, '*.m'));
sources = cellfun(@(name) fileread(fullfile(folder, name)), sort({listing.name}), 'UniformOutput', false);
text = [sources{:}];
[unused, solver] = system('dpkg-query -W sdpam');
record = struct('format_version', 1, 'program', ['GNU Octave ' version()], 'solver', strtrim(solver), ...
                'date', datestr(now(), 'yyyy-mm-dd'), 'sources_sha256', hash('sha256', text(text ~= 13)));
end
