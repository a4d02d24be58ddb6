function x = ref_randomize(X, A, F, step, incumbent, gaussian)
% Gaussian randomization at a noise power of 1: the best of the incumbent (a column, or empty), X's
% leading eigenvector, and X^(1/2) * GAUSSIAN(). GAUSSIAN is not called if X has rank one.
[U, values] = eig((X + X') / 2);
[values, order] = sort(real(diag(values)), 'descend');
kept = values > 1e-4 * values(1);
U = U(:, order(kept));
candidates = [incumbent, U(:, 1)];
if size(U, 2) > 1
    xi = gaussian();
    candidates = [candidates, U * diag(sqrt(values(kept))) * U' * xi(1:size(X, 1), :)];
end
if strcmp(step, 'beam')
    candidates = candidates ./ sqrt(sum(abs(candidates).^2, 1));
else
    candidates = exp(1i * angle(candidates));
end
power = @(B) real(sum(conj(candidates) .* (B * candidates), 1));
leak = 0;
for k = 1:size(F, 3)
    leak = max(leak, power(F(:, :, k)));
end
[unused, best] = max((1 + power(A)) ./ (1 + leak));
x = candidates(:, best);
end
