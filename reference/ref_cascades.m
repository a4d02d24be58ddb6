function G = ref_cascades(p, h)
% G{k, t} = diag(h_k,t) * H_AR, from channels K-by-D-by-N.
G = cell(size(h, 1), size(h, 2));
for k = 1:size(h, 1)
    for t = 1:size(h, 2)
        G{k, t} = diag(reshape(h(k, t, :), 1, [])) * p.H_AR;
    end
end
end
