function [X, ratio] = ref_relax(A, F, step)
% The paper's primal SDPs at a noise and a transmit power of 1: P2.4 for STEP 'beam', else P2.6, which
% with one F is P1.7. F is n-by-n-by-K. With S = v*X they are
%
%   minimise r  subject to  tr(F_k S) + v <= r,  tr(A S) + v = b0,  and diag(S) = v or tr(S) <= v.
%
% The paper has b0 = 1; any positive number gives the same X, and this one keeps v near 1.
% The variables, in SeDuMi's order, are v, r, a slack for each inequality, and S as a real matrix.
n = size(A, 1);
K = size(F, 3);
beam = strcmp(step, 'beam');
embed = @(B) reshape([real(B + B'), -imag(B + B'); imag(B + B'), real(B + B')], 1, []) / 4;
slacks = eye(K + beam);
if beam
    b0 = 1 + real(trace(A));
    rows = [-1, 0, slacks(end, :), embed(eye(n))];
else
    b0 = 1 + sum(sqrt(abs(diag(A))))^2;
    rows = zeros(n, 2 + K + 4 * n^2);
    for i = 1:n
        rows(i, :) = [-1, 0, zeros(1, K), embed(diag(double((1:n) == i)))];
    end
end
for k = 1:K
    row = [1, -1, slacks(k, :), embed(F(:, :, k))];
    rows = [rows; row / sqrt(norm(row))];
end
rows = [rows; [1, 0, zeros(1, K + beam), embed(A)] / b0];
b = [zeros(size(rows, 1) - 1, 1); 1];
c = [0; 1; zeros(size(rows, 2) - 2, 1)];
cone = struct('l', 2 + K + beam, 's', 2 * n);

if exist('sedumi', 'file')
    x = sedumi(sparse(rows), b, c, cone, struct('fid', 0, 'eps', 1e-11));
else
    if ~exist('sedumiwrap', 'file')
        addpath('/usr/share/sdpa/mex', '/usr/lib/sdpa/mex');
    end
    options = struct('print', '', 'epsilonStar', 1e-11, 'epsilonDash', 1e-11, 'NumThreads', 1, ...
                     'lambdaStar', 1e3, 'lowerBound', -1e12, 'upperBound', 1e12);
    evalc('[x, y, info] = sedumiwrap(rows, b, c, cone, [], options);');
end
Y = reshape(full(x(cone.l + 1:end)), 2 * n, 2 * n);
top = 1:n;
X = (Y(top, top) + Y(n + top, n + top) + 1i * (Y(n + top, top) - Y(top, n + top))) / (2 * x(1));
X = (X + X') / 2;
if beam
    X = X / max(1, real(trace(X)));
else
    X = X ./ sqrt(real(diag(X)) * real(diag(X))');
end
leaks = arrayfun(@(k) real(trace(F(:, :, k) * X)), 1:K);
ratio = (1 + real(trace(A * X))) / (1 + max(leaks));
end
