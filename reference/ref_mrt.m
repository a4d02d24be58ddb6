function [w, q] = ref_mrt(p)
% The most power for Bob: q and w are matched to each other in turn, from four starts.
H_AB = diag(p.h_RB) * p.H_AR;
[unused, values, V] = svd(H_AB);
best = 0;
for start = 1:min(4, size(V, 2))
    beam = V(:, start);
    gain = 0;
    for iteration = 1:1000
        phases = exp(-1i * angle(H_AB * beam)).';
        before = gain;
        gain = norm(phases * H_AB)^2;
        beam = (phases * H_AB)' / sqrt(gain);
        if gain - before <= 1e-13 * gain
            break
        end
    end
    if gain > best * (1 + 1e-9)
        [best, w, q] = deal(gain, sqrt(p.Pmax) * beam, phases);
    end
end
end
