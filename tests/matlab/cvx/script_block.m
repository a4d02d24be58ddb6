function [values, status] = script_block(name, g)
% CVX blocks as scripts spell them. The channels have the amplitude g, and the values do not depend on it.
N = 4; n = N + 1; K = 3; m = 8; P = g^2;
draw = @(rows, columns, first) reshape(sin((first + (1:rows * columns)) .^ 2), rows, columns);
channel = @(columns, first) g * complex(draw(n, columns, first), draw(n, columns, first + 50));
gram = @(B) (B * B' + (B * B')') / 2;
H = channel(K, 0); h1 = channel(1, 100); h2 = channel(1, 200); R = gram(channel(3, 300)); R2 = gram(channel(n, 400));
A = draw(m, n, 500); y = draw(m, 1, 600); c = draw(n, 1, 700);
switch name
case 'phase_gain'
    cvx_begin quiet
        variable V(n,n) hermitian semidefinite
        maximize(real(trace(R*V)))
        subject to
        diag(V) == 1;
    cvx_end
    values = cvx_optval/P;
case 'phase_without_real'
    cvx_begin quiet
        variable V(n,n) complex semidefinite
        maximise( trace(R*V) )
        diag(V) == ones(n,1);
    cvx_end
    values = cvx_optval/P;
case 'phase_complex_in_set'
    cvx_begin quiet
        variable V(N + 1, N + 1) complex
        maximize real(h1'*V*h1) + real(h2'*V*h2)
        for i = 1:n
            V(i,i) == 1;
        end
        V == hermitian_semidefinite(N+1);
    cvx_end
    values = cvx_optval/P;
case 'phase_under_sdp'
    cvx_begin sdp quiet
        variable V(n,n) hermitian
        minimise(-real(sum(sum(R.' .* V))))
        V >= 0; diag(V) <= 1;
    cvx_end
    values = cvx_optval/P;
case 'phase_with_in'
    cvx_begin quiet
        variable V(n,n) hermitian
        maximize(real(vec(R)'*vec(V)))
        V<In>hermitian_semidefinite(n);
        real(diag(V)) == 1;
    cvx_end
    values = cvx_optval/P;
case 'real_signs'
    cvx_begin quiet
        variable X(n,n) symmetric
        maximize(trace(real(R)*X))
        diag(X) == 1; X == semidefinite(n);
    cvx_end
    values = cvx_optval/P;
case 'feasibility'
    cvx_begin quiet
        variable V(n,n) hermitian semidefinite
        real(trace(R*V)) >= real(trace(R2*V)) + P; diag(V) == 1;
    cvx_end
    values = cvx_optval;
case 'infeasible_sinr'
    cvx_begin quiet
        variable V(n,n) hermitian semidefinite
        maximize(real(trace(R2*V)))
        real(trace(R*V)) >= 1e3*P; diag(V) == 1;
    cvx_end
    values = cvx_optval;
case 'unbounded_gain'
    cvx_begin quiet
        variable V(n,n) hermitian semidefinite
        maximize(real(trace(R*V)))
        real(h1'*V*h1) <= P;
    cvx_end
    values = cvx_optval;
case 'residual_slacks'
    cvx_begin quiet
        variable V(n,n) hermitian semidefinite
        variable slack(K) nonnegative
        maximize(sum(slack))
        for k = 1:K
            real(H(:,k)'*V*H(:,k)) >= 0.5*real(trace(V*(h1*h1'))) + P + slack(k);
        end
        diag(V) == 1;
    cvx_end
    values = cvx_optval/P;
case 'max_min_epigraph'
    cvx_begin quiet
        variables t
        variable V(n,n) hermitian semidefinite
        maximize t
        real(diag(H'*V*H)) >= t; diag(V) == 1;
    cvx_end
    values = cvx_optval/P;
case 'max_min_function'
    cvx_begin quiet
        variable V(n,n) hermitian semidefinite
        expression gain(K)
        for k = 1:K, gain(k) = real(trace(H(:,k)*H(:,k)'*V)); end
        maximize(min(gain))
        diag(V) == 1;
    cvx_end
    values = [cvx_optval/P, min(gain)/P];
case 'min_max_leak'
    cvx_begin quiet
        variable V(n,n) hermitian semidefinite
        minimize(max(real(trace(R*V)), real(trace(R2*V))))
        diag(V) == 1;
    cvx_end
    values = cvx_optval/P;
case 'charnes_cooper'
    cvx_begin quiet
        variable X(n,n) hermitian semidefinite
        variable u
        maximize(real(trace(R*X))/P + u)
        real(trace(R2*X)) + u*P == P; u >= 0;
        for i = 1:n, X(i,i) == u; end
    cvx_end
    values = cvx_optval;
case 'charnes_cooper_beam'
    cvx_begin quiet
        variable W(n,n) hermitian semidefinite
        variable u nonnegative
        maximize((real(trace(R*W)) + u*P)/P)
        real(trace(R2*W)) + u*P <= P; trace(W) <= 2*u;
    cvx_end
    values = cvx_optval;
case 'rate_with_noise'
    cvx_begin quiet
        variable V(n,n) hermitian semidefinite
        maximize(log(real(trace(R*V)) + P)/log(2) - real(trace(R2*V))/(9*P) - log2(P))
        diag(V) == 1;
    cvx_end
    values = cvx_optval;
case 'rates_by_slacks'
    cvx_begin quiet
        variable V(n,n) hermitian semidefinite
        variable r(K)
        maximize(sum(r))
        for k = 1:K, r(k) <= log(1 + real(H(:,k)'*V*H(:,k))/P); end
        trace(V) <= 2;
    cvx_end
    values = cvx_optval;
case 'sum_of_logs'
    cvx_begin quiet
        variable V(n,n) hermitian semidefinite
        maximize(sum_log(real(diag(H'*V*H)) + P) - K*log(P))
        diag(V) <= 1;
    cvx_end
    values = cvx_optval;
case 'rate_constraints'
    cvx_begin quiet
        variable W(n,n) hermitian semidefinite
        minimize(trace(W))
        log(1 + real(h1'*W*h1)/P) >= 2;
        log(P + real(h2'*W*h2)) + log(P + real(trace(R*W))) >= 5 + 2*log(P);
    cvx_end
    values = cvx_optval;
case 'covariances'
    cvx_begin quiet
        variable W(n,n,K) hermitian semidefinite
        total = sum(W, 3);
        minimize(real(trace(total)))
        for k = 1:K, 3*real(H(:,k)'*W(:,:,k)*H(:,k)) >= real(H(:,k)'*total*H(:,k)) + P; end
    cvx_end
    values = [cvx_optval, trace(total)];
case 'covariances_in_cells'
    cvx_begin quiet
        variable W(n,n,K) complex
        power_used = 0;
        for k = 1:K
            cover{k} = W(:,:,k); power_used = power_used + real(trace(cover{k}));
            cover{k} == hermitian_semidefinite(n);
            real(trace(H(:,k)*H(:,k)'*cover{k})) >= k*P;
        end
        minimize(power_used)
    cvx_end
    values = [cvx_optval, trace(cover{2})];
case 'two_sided'
    cvx_begin quiet
        variable Vt(n,n) hermitian semidefinite
        variable Vr(n,n) hermitian semidefinite
        variables bt(n) br(n)
        maximize(min([real(trace(R*Vt)), real(trace(R2*Vr))]))
        diag(Vt) == bt; diag(Vr) == br; bt + br == 1; 0 <= bt <= 1;
    cvx_end
    values = cvx_optval/P;
case 'artificial_noise'
    cvx_begin quiet
        variable W(n,n) hermitian semidefinite
        variable Z(n,n) hermitian semidefinite
        maximize(log(1 + received(h1, W + Z)/P) + log(1 + received(h2, Z)/P) - (received(h1, Z) + received(h2, W + Z))/(2*P))
        real(trace(W + Z)) <= 1;
    cvx_end
    values = cvx_optval;
case 'rank_penalty'
    cvx_begin quiet
        variable V(n,n) hermitian semidefinite
        v = ones(n,1)/sqrt(n);
        maximize(real(trace(R*V)) - P*(norm_nuc(V) - real(v'*V*v)))
        diag(V) == 1;
    cvx_end
    values = cvx_optval/P;
case 'spectral_penalty'
    cvx_begin quiet
        variable V(n,n) hermitian semidefinite
        minimize(5*P*norm(V) - real(trace(R*V)))
        diag(V) == 1;
    cvx_end
    values = cvx_optval/P;
case 'frobenius_penalty'
    cvx_begin quiet
        variable V(n,n) hermitian semidefinite
        minimize(P*square_pos(norm(V - eye(n), 'fro')) - real(trace(R*V)))
        diag(V) == 1;
    cvx_end
    values = cvx_optval/P;
case 's_procedure'
    cvx_begin quiet
        variable W(n,n) hermitian semidefinite
        variable mu nonnegative
        minimize(trace(W))
        [mu*eye(n) + W, W*h1; h1'*W, real(h1'*W*h1) - P - mu*0.1*P] == hermitian_semidefinite(n+1);
    cvx_end
    values = cvx_optval;
case 'schur_complement'
    cvx_begin SDP quiet
        variable w(n) complex
        variable t
        minimize(t)
        [t, w'; w, eye(n)] >= 0;
        real(h1'*w) >= g; H(:,1)'*w == 0;
    cvx_end
    values = cvx_optval;
case 'bernstein'
    cvx_begin quiet
        variable W(n,n) hermitian semidefinite
        variables a b
        minimize(trace(W))
        0.01*P*real(trace(W)) - 2*a - 2*b + real(h1'*W*h1) >= P;
        norm([0.01*P*vec(W); 0.14*g*W*h1]) <= a;
        b*eye(n) + 0.01*P*W == hermitian_semidefinite(n); b >= 0;
    cvx_end
    values = cvx_optval;
case 'sinr_cones'
    cvx_begin quiet
        variable W(n,K) complex
        minimize(norm(W, 'fro'))
        for k = 1:K
            norm([H(:,k)'*W, g]) <= sqrt(1.5)*real(H(:,k)'*W(:,k)); imag(H(:,k)'*W(:,k)) == 0;
        end
    cvx_end
    values = cvx_optval;
case 'sinr_lorentz'
    cvx_begin quiet
        variable W(n,K) complex
        minimize(sum(sum_square_abs(W)))
        for k = 1:K
            {[W'*H(:,k); g], sqrt(1.5)*real(H(:,k)'*W(:,k))} <In> complex_lorentz(K+1);
        end
    cvx_end
    values = cvx_optval;
case 'lorentz'
    cvx_begin quiet
        variables x(n) t
        minimize(t + c'*x/9)
        {A*x - y, t} == lorentz(m);
    cvx_end
    values = [cvx_optval, x'];
case 'rotated_lorentz'
    cvx_begin quiet
        variables x(n) s t
        minimize(s + 2*t)
        {A*x - y, s, t} <In> rotated_lorentz(m);
    cvx_end
    values = cvx_optval;
case 'per_antenna'
    cvx_begin quiet
        variable W(n,K) complex
        maximize(real(trace(H'*W)))
        norms(W, 2, 2) <= 1;
    cvx_end
    values = cvx_optval/g;
case 'quadratic_product'
    cvx_begin quiet
        variable x(n) complex
        minimize(x'*R*x - 2*g*real(h1'*x))
        abs(x) <= 1;
    cvx_end
    values = cvx_optval/P;
case 'squared_residual'
    cvx_begin quiet
        variable x(n) complex
        minimize((H'*x + h1(1:K))'*(H'*x + h1(1:K)))
        x'*x <= 0.01;
    cvx_end
    values = cvx_optval/P;
case 'quad_form'
    cvx_begin quiet
        variable x(n) complex
        maximize(2*g*real(h1'*x) - quad_form(x, R2))
        for i = 1:n, pow_abs(x(i), 2) <= 1; end
    cvx_end
    values = cvx_optval/P;
case 'entrywise_squares'
    cvx_begin quiet
        variable x(n) complex
        minimize(sum(square_abs(H'*x - g)) + P*sum(conj(x) .* x))
        real(x(end)) > 0.2; imag(x(1)) < -0.1;
    cvx_end
    values = cvx_optval/P;
case 'power_of_abs'
    cvx_begin quiet
        variable x(n) complex
        minimize(power(real(h1'*x) - 9*g, 2) + imag(h1'*x)^2 + pow_abs(h2'*x, 2) + P*pow_pos(norm(x), 2))
    cvx_end
    values = cvx_optval/P;
case 'vector_logs'
    cvx_begin quiet
        variable x(n) complex
        maximize(log(1 + 2*real(h1'*x)/g - square_abs(h2'*x)/P) + log(3 + real(H(:,1)'*x)/g))
        norm(x) <= 1;
    cvx_end
    values = cvx_optval;
case 'vector_max_min'
    cvx_begin quiet
        variable x(n) complex
        variable t
        maximize(t)
        real(H'*x) - norm(x)*g/3 >= t; norm(x, Inf) <= 1;
    cvx_end
    values = cvx_optval/g;
case 'real_despite_its_name'
    cvx_begin quiet
        variable x(n)
        maximize(real(h1'*x))
        norm(x) <= 1;
    cvx_end
    values = [cvx_optval/g, x'];
case 'sca_of_a_ratio'
    cvx_begin quiet
        variable x(n) complex
        variables s t
        minimize(quad_over_lin(h1'*x - 9*g, s) + P*inv_pos(t))
        s + t <= 2; sum_square_abs(x) <= t;
    cvx_end
    values = cvx_optval/P;
case 'square_roots'
    cvx_begin quiet
        variable p(K) nonnegative
        maximize(sum(sqrt(abs(H(1,:)').^2 .* p)) - g*sum(p.^1.5))
    cvx_end
    values = cvx_optval/g;
case 'water_filling'
    cvx_begin quiet
        variable p(n)
        dual variables level floor_price
        maximize(sum(log(1 + abs(h1).^2 .* p / P)))
        level : sum(p) == 1; p >= 0 : floor_price;
    cvx_end
    values = [cvx_optval, level, floor_price'];
case 'entropy'
    cvx_begin quiet
        variable p(n)
        maximize(sum(entr(p)))
        sum(p) == 1; c'*p == mean(c) + 0.1;
    cvx_end
    values = cvx_optval;
case 'relative_entropy'
    cvx_begin quiet
        variables p(n) r(n)
        minimize(sum(rel_entr(p, r)) + sum(kl_div(r, abs(c))) - c'*p)
        sum(p) == 1;
    cvx_end
    values = cvx_optval;
case 'perspective_rate'
    cvx_begin quiet
        variables share(K) energy(K)
        maximize(-sum(rel_entr(share, share + abs(H(1,:)').^2 .* energy / P)))
        sum(share) <= 1; sum(energy) <= 2; energy >= 0;
    cvx_end
    values = cvx_optval;
case 'exponentials'
    cvx_begin quiet
        variables a b
        variable V(n,n) hermitian semidefinite
        maximize(P*(a - b))
        P*exp(a) <= real(trace(R*V)); real(trace(R2*V)) + P <= P*exp(1)*b; 2^a <= 40; diag(V) == 1;
    cvx_end
    values = cvx_optval/P;
case 'log_sum_exp'
    cvx_begin quiet
        variable x(n)
        minimize(log_sum_exp(A*x + y) + sum(log(1 + exp(-x))) + log(sum(exp(x))))
    cvx_end
    values = cvx_optval;
case 'least_squares'
    cvx_begin quiet
        variable x(n)
        minimize(norm(A*x - y))
    cvx_end
    values = [cvx_optval, x'];
case 'linear_programme'
    cvx_begin quiet
        variable x(n)
        dual variables low high cap tied
        minimize(c'*x)
        low : x >= -1; high : A*x <= abs(y); cap : x(end) <= 0.1; x(1) == x(2) : tied;
    cvx_end
    values = [cvx_optval, low', high', cap, tied];
case 'dual_of_a_matrix'
    cvx_begin sdp quiet
        variable X(n,n) hermitian
        dual variables Z prices
        minimize(real(trace(R*X))/P)
        X >= 0 : Z; prices : real(diag(X)) == 1;
    cvx_end
    values = [cvx_optval, prices', real(Z(1,:)), imag(Z(1,:))];
case 'dual_of_complex_equality'
    cvx_begin quiet
        variable x(n) complex
        dual variable z
        minimize(sum_square_abs(x))
        z : H'*x/g == c(1:K) + 1i;
    cvx_end
    values = [cvx_optval, real(z'), imag(z')];
case 'dual_of_a_cone'
    cvx_begin quiet
        variables x(n) t
        dual variables z Z
        minimize(t + c'*x/9)
        z : norm(A*x - y) <= t;
        Z : diag(x) + A'*A/99 == semidefinite(n);
    cvx_end
    values = [cvx_optval, z, diag(Z)'];
case 'duals_in_cells'
    cvx_begin quiet
        variables x(n) t
        dual variable z
        dual variables w{2}
        minimize(t + c'*x/9)
        norm(A*x - y) <= t : z;
        for i = 1:2, w{i} : x(i) == 0; end
    cvx_end
    values = [cvx_optval, z, w{1}, w{2}];
case 'infeasible_lp'
    cvx_begin quiet
        variable x(2)
        minimize(x(1))
        x >= 1; sum(x) <= 1;
    cvx_end
    values = [cvx_optval, isnan(x')];
case 'unbounded_lp'
    cvx_begin quiet
        variable x(2)
        minimize(x(1))
        x(2) == 0;
    cvx_end
    values = [cvx_optval, x(1)];
case 'chains_and_masks'
    cvx_begin quiet
        variable x(n)
        minimize(sum_square(x - 3*c) + sum(abs(x(c > 0))))
        -1 <= x(1:2:end) <= 0.5; 2 > x(2) >= -0.2;
    cvx_end
    values = cvx_optval;
case 'norms_of_all_kinds'
    cvx_begin quiet
        variable X(n,K)
        minimize(norm(X - A(1:n,1:K), 1) + norm(X, Inf)/2 + norm(X(:), 3) + sum(norms(X', 1))/9 + norm(X(1,:) - 1, 1))
    cvx_end
    values = cvx_optval;
case 'powers'
    cvx_begin quiet
        variables x(n) t
        minimize(sum(pow_p(x, 3)) + sum(pow_abs(x - c, 1.5)) + pow_p(t, -2) + t^4 - pow_p(t, 0.3) + sum(square(x)) + sum(pos(x - 0.1)))
    cvx_end
    values = cvx_optval;
case 'maxima_along_dimensions'
    cvx_begin quiet
        variable X(n,K)
        minimize(sum(max(X, [], 2)) - sum(min(X)) + mean(max(abs(X(:) - 1), 0.5)) + sum_square(X(:) - vec(A(1:n,1:K))))
    cvx_end
    values = cvx_optval;
case 'geometric_mean'
    cvx_begin quiet
        variable x(n)
        maximize(geo_mean(x))
        abs(A)*x <= 1;
    cvx_end
    values = cvx_optval;
case 'rearrangements'
    cvx_begin quiet
        variable X(K,K,2)
        Y = permute(X, [3 1 2]); T = squeeze(Y(2,:,:));
        G = blkdiag(tril(X(:,:,1)), 1) + repmat(reshape(triu(T), K*K, 1).' * ones(K*K,1), K+1, K+1);
        minimize(sum_square(vec(G - A(1:K+1,1:K+1))) + sum_square(X(:)) + square(dot(cumsum(T(:,end)), c(1:K)) - numel(T)/length(X)/size(Y,1)))
    cvx_end
    values = [cvx_optval, G(2,:)];
case 'kronecker'
    cvx_begin quiet
        variable X(2,2)
        minimize(norm(kron(X, [1 2; 0 1]) - A(1:4,1:4), 'fro') + norm(kron([1; -1], X.') - 1, 'fro') + norm(cumsum(X, 2) - mean(X(:))))
    cvx_end
    values = cvx_optval;
case 'undeclared_arrays'
    cvx_begin quiet
        variable x(n)
        expressions cost(2,2) idle(1)
        for i = 1:n, residual(i) = square(x(i) - c(i)); end
        cost(1,2) = abs(x(1)); cost(2,:) = [x(2), 3]; parts.all = sum(residual);
        minimize(parts.all + sum(cost(:)) + idle)
        cost(2,1) >= 1;
    cvx_end
    values = [cvx_optval, residual, cost(:)', parts.all, idle];
case 'diagonal_surface'
    cvx_begin quiet
        variable Theta(n,n) complex diagonal
        maximize(g*real(h1'*Theta*h2)/g - sum_square_abs(H'*Theta*h2)/(9*P))
        abs(diag(Theta)) <= 1;
    cvx_end
    values = cvx_optval/P;
case 'hermitian_toeplitz'
    cvx_begin quiet
        variable T(n,n) hermitian toeplitz semidefinite
        minimize(norm(P*T - R, 'fro'))
    cvx_end
    values = cvx_optval/P;
case 'symmetric_structures'
    cvx_begin quiet
        variable T(n,n) symmetric toeplitz
        variable S(n,n) complex symmetric
        variable D(n,n) diagonal nonnegative
        minimize(norm(T + D - A(1:n,:), 'fro') + norm(S - H*H'/P, 'fro'))
    cvx_end
    values = cvx_optval;
case 'eigenvalues'
    cvx_begin quiet
        variable x(n)
        minimize(lambda_max(R/P + diag(x)) - lambda_min(real(R2)/P - diag(x)))
        sum(x) == 0;
    cvx_end
    values = cvx_optval;
case 'mimo_capacity'
    cvx_begin quiet
        variable Q(n,n) hermitian semidefinite
        maximize(log_det(eye(K) + H'*Q*H/P))
        trace(Q) <= 2;
    cvx_end
    values = cvx_optval;
case 'determinant_root'
    cvx_begin quiet
        variable Q(n,n) symmetric
        maximize(det_rootn(P*Q))
        diag(Q) <= abs(c); Q(1,2) == 0.1;
    cvx_end
    values = cvx_optval/P;
case 'cramer_rao'
    cvx_begin quiet
        variable Q(n,n) hermitian semidefinite
        minimize(P*trace_inv(H'*Q*H))
        trace(Q) <= 1;
    cvx_end
    values = cvx_optval;
case 'matrix_fraction'
    cvx_begin quiet
        variable p(m) nonnegative
        minimize(matrix_frac(c, A'*diag(p)*A))
        sum(p) == 1;
    cvx_end
    values = cvx_optval;
case 'power_control'
    cvx_begin gp quiet
        variable p(K)
        variable t
        G = abs(H(1:K,:)).^2; S = diag(G);
        maximize(t)
        t*((G - diag(S))*p + P) <= S .* p; p <= 4;
    cvx_end
    values = cvx_optval;
case 'posynomial'
    cvx_begin gp quiet
        variables a b d
        minimize(a^-1*b^-0.5/d + 2.3*a*d + 4*a*b*d)
        1/(3*a^2*b^2) + 4/3*sqrt(b)/d <= 1;
        a + 2*b + 3*d <= 9;
        max(a, b) <= 3;
        a*b/2 == 1;
    cvx_end
    values = [cvx_optval, a*b];
case 'product_of_rates'
    cvx_begin gp quiet
        variable p(K)
        minimize(prod((P + abs(H(1:K,:)).^2*p) ./ (P*p)))
        sum(p) <= 3;
    cvx_end
    values = cvx_optval;
case 'commands_inside'
    cvx_begin quiet
        cvx_solver sdpt3
        cvx_precision default
        variable x
        minimize(square(x - 2) + 1e3)
        x <= 1e6;
    cvx_end
    values = [cvx_optval, isscalar(cvx_cputime), isscalar(cvx_slvitr), isscalar(cvx_slvtol)];
end
status = cvx_status;
end

function power = received(h, W)
power = real(h' * W * h);
end
