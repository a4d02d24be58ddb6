function [bob, eves] = ref_matrices(p, G, mu, step, x)
% For STEP 'beam' at X = q: B_1 and C_k. For 'phases' at X = w: A_2 and F_k. EVES is n-by-n-by-K.
if strcmp(step, 'beam')
    term = @(g) (x * g)' * (x * g);
else
    term = @(g) (g * x) * (g * x)';
end
bob = term(diag(p.h_RB) * p.H_AR);
eves = zeros([size(bob), size(G, 1)]);
for k = 1:size(G, 1)
    for t = 1:size(G, 2)
        eves(:, :, k) = eves(:, :, k) + mu(k, t) * term(G{k, t});
    end
end
end
