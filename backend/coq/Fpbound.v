(* The rules that fpbound's certificates apply, one for each operation. *)
From Coq Require Export Reals Lra Lia.
From Coq Require Import Psatz.
From Flocq Require Export Core.
From Flocq Require Import Relative Mult_error.
Open Scope R_scope.

(* Binary numbers of p bits with any exponent, rounded to nearest with ties to even. *)
Definition float (p : Z) : R -> Prop := generic_format radix2 (FLX_exp p).
Definition rnd (p : Z) : R -> R := round radix2 (FLX_exp p) ZnearestE.
Definition u (p : Z) : R := bpow radix2 (- p).

Ltac numbers := try (unfold bpow; simpl); repeat split; lra.
Ltac cases := unfold Rabs in *; repeat destruct Rcase_abs; try lra; try nra.

Lemma float_rnd p c : (0 < p)%Z -> float p (rnd p c).
Proof. intros H. apply generic_format_round. now apply FLX_exp_valid. apply valid_rnd_N. Qed.

Lemma float_opp {p c} : float p c -> float p (- c).
Proof. apply generic_format_opp. Qed.

Lemma float_abs {p c} : float p c -> float p (Rabs c).
Proof. apply generic_format_abs. Qed.

Lemma float_times {p c} f k : float p c -> f = bpow radix2 k \/ f = - bpow radix2 k -> float p (c * f).
Proof.
  intros H [-> | ->]; [|rewrite <- Ropp_mult_distr_r; apply float_opp]; now apply mult_bpow_exact_FLX.
Qed.

Lemma float_comm {p c f} : float p (c * f) -> float p (f * c).
Proof. now rewrite Rmult_comm. Qed.

Lemma unchanged {p c} (P : R -> Prop) : float p c -> P c -> P (rnd p c).
Proof. intros H. unfold rnd. now rewrite round_generic; [|apply valid_rnd_N|]. Qed.

Lemma inverse_pos {x} : 0 <= x -> 0 <= / x.
Proof. intros [H | <-]; [left; now apply Rinv_0_lt_compat | rewrite Rinv_0; lra]. Qed.

Lemma product_error {c x d y e f s t} :
  Rabs (c - x) <= e -> Rabs (d - y) <= f -> Rabs x <= s -> Rabs y <= t ->
  Rabs (c * d - x * y) <= s * f + e * t + e * f.
Proof.
  intros. replace (c * d - x * y) with (x * (d - y) + (c - x) * y + (c - x) * (d - y)) by ring.
  repeat (eapply Rle_trans; [apply Rabs_triang | apply Rplus_le_compat]);
    rewrite Rabs_mult; apply Rmult_le_compat; auto using Rabs_pos.
Qed.

(** Errors that are a multiple of a scale. *)

(* The computed c is within k*s of the exact x, which is no larger than s. *)
Definition within (k c x s : R) := 0 <= k /\ Rabs (c - x) <= k * s /\ Rabs x <= s.

Lemma weaken {k l c x s} : within k c x s -> k <= l -> within l c x s.
Proof. intros (K & E & S) L. pose proof (Rabs_pos x). repeat split; nra. Qed.

Lemma within_mul {k l c x s d y t} :
  within k c x s -> within l d y t -> within (k + l + k * l) (c * d) (x * y) (s * t).
Proof.
  intros (K & E & S) (L & F & T). pose proof (product_error E F S T). repeat split; [nra | lra |].
  rewrite Rabs_mult. apply Rmult_le_compat; auto using Rabs_pos.
Qed.

Lemma within_factor {k c x} : within k c x (Rabs x) -> exists e, - k <= e <= k /\ c = x * (1 + e).
Proof.
  intros (K & E & _). destruct (Req_dec x 0) as [-> | N].
  - exists 0. rewrite Rabs_R0 in E. split; [lra | cases].
  - exists ((c - x) / x). split; [apply Rabs_le_inv | now field].
    apply Rmult_le_reg_r with (Rabs x); [now apply Rabs_pos_lt |].
    rewrite <- Rabs_mult. now replace ((c - x) / x * x) with (c - x) by now field.
Qed.

Lemma factor_within k x e : - k <= e <= k -> within k (x * (1 + e)) x (Rabs x).
Proof.
  intros E. repeat split; try lra. replace (x * (1 + e) - x) with (e * x) by ring.
  rewrite Rabs_mult. apply Rmult_le_compat_r; [apply Rabs_pos | now apply Rabs_le].
Qed.

(* One rounding has a relative error of at most v, which is at most V. *)
Definition v (p : Z) := u p / (1 + u p).
Definition bits (p : Z) (V : R) := (0 < p)%Z /\ 0 <= v p <= V.
Definition series p a b := a * v p + b * (v p * v p).
Definition close p V a b c x s := bits p V /\ 0 <= a /\ 0 <= b /\ within (series p a b) c x s.

Lemma v_of_u p : 0 < v p < 1 /\ v p + u p * v p = u p /\ 0 < u p.
Proof.
  assert (U : 0 < u p) by apply bpow_gt_0.
  assert (v p + u p * v p = u p) by (unfold v; field; lra). repeat split; nra.
Qed.

Lemma at_least p q V : (0 < q <= p)%Z -> bpow radix2 (- q) * (1 - V) <= V <= 1 -> bits p V.
Proof.
  intros Q H. destruct (v_of_u p) as (A & B & C).
  assert (u p <= bpow radix2 (- q)) by (apply bpow_le; lia).
  assert (u p * (1 - V) <= V) by nra. repeat split; try lia; nra.
Qed.

Lemma series_le {p V} a b : bits p V -> 0 <= a -> 0 <= b -> 0 <= series p a b <= (a + b * V) * v p.
Proof. intros (_ & H) A B. unfold series. assert (0 <= v p * v p <= V * v p) by nra. nra. Qed.

Lemma series_mul {p V} a b c d : bits p V -> 0 <= a -> 0 <= b -> 0 <= c -> 0 <= d ->
  series p a b * series p c d <= (a + b * V) * (c + d * V) * (v p * v p).
Proof.
  intros P A B C D. pose proof (series_le a b P A B). pose proof (series_le c d P C D).
  apply Rle_trans with ((a + b * V) * v p * ((c + d * V) * v p)); [apply Rmult_le_compat|]; lra.
Qed.

Section Close.
Context {p : Z} {V a b c x s : R}.

Lemma close_exact z : bits p V -> close p V 0 0 z z (Rabs z).
Proof. intros P. split; [exact P|]. unfold within, series. repeat split; cases. Qed.

Lemma close_known : close p V 0 0 c x s -> close p V 0 0 c x (Rabs x).
Proof.
  intros (P & _ & _ & _ & E & _). unfold series in E. replace c with x by cases. now apply close_exact.
Qed.

Lemma close_scale {t} : close p V a b c x s -> s = t -> close p V a b c x t.
Proof. now intros H <-. Qed.

Lemma close_opp : close p V a b c x s -> close p V a b (- c) (- x) s.
Proof. intros (P & A & B & K & E & S). split; [exact P|]. repeat split; cases. Qed.

Lemma close_abs : close p V a b c x s -> close p V a b (Rabs c) (Rabs x) s.
Proof.
  intros (P & A & B & K & E & S). split; [exact P|]. repeat split; trivial.
  eapply Rle_trans; [apply Rabs_triang_inv2 | exact E]. now rewrite Rabs_Rabsolu.
Qed.

Lemma close_add {e f d y t} g h : close p V a b c x s -> close p V e f d y t ->
  a <= g /\ e <= g /\ b <= h /\ f <= h -> close p V g h (c + d) (x + y) (s + t).
Proof.
  intros (P & A & B & W) (_ & _ & _ & X) N. pose proof P as (_ & Q).
  assert (0 <= v p * v p) by nra.
  destruct (weaken (l := series p g h) W) as (K & E & S); [unfold series; nra |].
  destruct (weaken (l := series p g h) X) as (_ & F & T); [unfold series; nra |].
  split; [exact P|]. repeat split; try lra.
  - replace (c + d - (x + y)) with (c - x + (d - y)) by ring.
    eapply Rle_trans; [apply Rabs_triang | lra].
  - eapply Rle_trans; [apply Rabs_triang | lra].
Qed.

Lemma compose {e f} g h : bits p V -> 0 <= a -> 0 <= b -> 0 <= e -> 0 <= f ->
  a + e <= g /\ b + f + (a + b * V) * (e + f * V) <= h ->
  0 <= g /\ 0 <= h /\ series p a b + series p e f + series p a b * series p e f <= series p g h.
Proof.
  intros P A B E F (G & H). pose proof (series_mul a b e f P A B E F) as M. destruct P as (_ & Q).
  set (k := (a + b * V) * (e + f * V)) in *.
  assert (0 <= k) by (apply Rmult_le_pos; nra). clearbody k.
  repeat split; try lra. set (m := series p a b * series p e f) in *. clearbody m. unfold series.
  assert (0 <= v p * v p) by nra. set (w := v p * v p) in *. clearbody w. nra.
Qed.

Lemma close_mul {e f d y t} g h : close p V a b c x s -> close p V e f d y t ->
  a + e <= g /\ b + f + (a + b * V) * (e + f * V) <= h -> close p V g h (c * d) (x * y) (s * t).
Proof.
  intros (P & A & B & W) (_ & E & F & X) N. destruct (compose g h P A B E F N) as (G & H & L).
  exact (conj P (conj G (conj H (weaken (within_mul W X) L)))).
Qed.

Lemma close_rnd g h : close p V a b c x s ->
  a + 1 <= g /\ b + 0 + (a + b * V) * (1 + 0 * V) <= h -> close p V g h (rnd p c) x s.
Proof.
  intros C N. pose proof C as ((P & Q) & _).
  destruct (relative_error_N_FLX'_ex radix2 p P (fun z => negb (Z.even z)) c) as (e & E & R).
  replace (u_ro radix2 p) with (u p) in E
    by (unfold u, u_ro; rewrite bpow_plus; simpl (bpow radix2 1); lra).
  fold (v p) in E. apply Rabs_le_inv in E. unfold rnd. rewrite R.
  rewrite <- (Rmult_1_r x), <- (Rmult_1_r s). apply (close_mul (e := 1) (f := 0) g h C); trivial.
  split; [now split|]. unfold within, series. rewrite Rabs_R1. repeat split; cases.
Qed.

Lemma close_inv h : close p V a b c x (Rabs x) -> 0 <= h /\ b + (a + h * V) * (a + b * V) <= h ->
  close p V a h (/ c) (/ x) (Rabs (/ x)).
Proof.
  intros (P & A & B & W) (H & N). destruct (within_factor W) as (e & E & ->).
  pose proof (series_mul a h a b P A H A B) as M. pose proof (series_le a h P A H) as (L & _).
  assert (K : series p a b + series p a h * series p a b <= series p a h).
  { set (m := series p a h * series p a b) in *. set (k := (a + h * V) * (a + b * V)) in *.
    clearbody m k. unfold series. assert (0 <= v p * v p) by nra.
    set (w := v p * v p) in *. clearbody w. nra. }
  refine (conj P (conj A (conj H _))). clear M N W.
  set (k := series p a b) in *. set (m := series p a h) in *. clearbody k m.
  assert (k < 1) by nra. assert (I : / (1 + e) * (1 + e) = 1) by (field; lra).
  rewrite Rinv_mult. replace (/ (1 + e)) with (1 + (/ (1 + e) - 1)) by ring. apply factor_within.
  assert (- m * (1 + e) <= - e <= m * (1 + e)) by nra.
  split; apply Rmult_le_reg_r with (1 + e); lra.
Qed.

Lemma close_sqrt g h : close p V a b c x (Rabs x) ->
  a <= 2 * g /\ 0 <= h /\ b + (g + h * V) * (g + h * V) <= 2 * h /\ (g + h * V) * V <= 1 ->
  close p V g h (sqrt c) (sqrt x) (Rabs (sqrt x)).
Proof.
  intros (P & A & B & W) (G & H & N & O). destruct (within_factor W) as (e & E & ->).
  assert (G0 : 0 <= g) by lra. pose proof P as (_ & Q).
  pose proof (series_mul g h g h P G0 H G0 H) as M. pose proof (series_le g h P G0 H) as L.
  assert (K : series p a b + series p g h * series p g h <= 2 * series p g h).
  { clear L O E. set (m := series p g h * series p g h) in *. set (k := (g + h * V) * (g + h * V)) in *.
    clearbody m k. unfold series. assert (0 <= v p * v p) by nra.
    set (w := v p * v p) in *. clearbody w. nra. }
  assert (Z : 0 <= g + h * V) by (clear - G0 H Q; nra).
  assert (U : series p g h <= 1) by (clear - Z L O Q; set (k := g + h * V) in *; clearbody k; nra).
  refine (conj P (conj G0 (conj H _))). destruct L as (L & _). clear - E K U L.
  set (k := series p a b) in *. set (m := series p g h) in *. clearbody k m.
  assert (S : 0 <= 1 + e) by nra. rewrite Rmult_comm, sqrt_mult_alt, Rmult_comm by exact S.
  replace (sqrt (1 + e)) with (1 + (sqrt (1 + e) - 1)) by ring. apply factor_within.
  pose proof (sqrt_sqrt _ S). pose proof (sqrt_pos (1 + e)). split; nra.
Qed.

Lemma close_bound alpha beta : close p V a b c x s -> a <= alpha /\ b - a <= beta /\ 0 <= beta ->
  Rabs (c - x) <= (alpha * u p + beta * u p ^ 2) * s.
Proof.
  intros (P & A & B & W) N. apply (weaken W). destruct (v_of_u p) as (Q & R & U). unfold series.
  assert (v p <= u p) by nra. assert (S : 0 <= v p * v p <= u p ^ 2) by nra.
  assert (v p + v p * v p <= u p) by nra.
  set (w := v p * v p) in *. set (z := u p ^ 2) in *. clearbody w z. clear R. nra.
Qed.
End Close.

Lemma both_signs {x y} : 0 <= x -> 0 <= y -> Rabs x + Rabs y = Rabs (x + y).
Proof. intros; cases. Qed.

(** Absolute errors, where the inputs have ranges. *)

Definition near (e lo hi c x : R) := - e <= c - x <= e /\ lo <= x <= hi.

Section Near.
Context {e lo hi c x : R}.

Lemma near_exact l h z : l <= z <= h -> near 0 l h z z.
Proof. unfold near; lra. Qed.

Lemma near_opp l h : near e lo hi c x -> l <= - hi /\ - lo <= h -> near e l h (- c) (- x).
Proof. unfold near; lra. Qed.

Lemma near_abs l h : near e lo hi c x -> (l <= 0 \/ l <= lo \/ l <= - hi) /\ hi <= h /\ - lo <= h ->
  near e l h (Rabs c) (Rabs x).
Proof. unfold near; intros; cases. Qed.

Lemma near_add {f a b d y} g l h : near e lo hi c x -> near f a b d y ->
  e + f <= g /\ l <= lo + a /\ hi + b <= h -> near g l h (c + d) (x + y).
Proof. unfold near; lra. Qed.

Lemma between {a b y l h} z : a <= y <= b -> l <= z * a <= h -> l <= z * b <= h -> l <= z * y <= h.
Proof. intros. destruct (Rle_dec 0 z); nra. Qed.

Lemma near_mul {f a b d y} s t g l h : near e lo hi c x -> near f a b d y ->
  - s <= lo /\ hi <= s /\ - t <= a /\ b <= t /\ s * f + e * t + e * f <= g /\
  l <= lo * a <= h /\ l <= lo * b <= h /\ l <= hi * a <= h /\ l <= hi * b <= h ->
  near g l h (c * d) (x * y).
Proof.
  intros (E & X) (F & Y) N. split.
  - apply Rabs_le_inv, Rle_trans with (s * f + e * t + e * f); [|lra].
    apply product_error; apply Rabs_le; lra.
  - apply (between x Y); rewrite Rmult_comm; apply (between _ X); lra.
Qed.

Lemma near_pos : near e lo hi c x -> 0 <= x -> near e 0 hi c x.
Proof. unfold near; lra. Qed.

Lemma near_inv g l h : near e lo hi c x ->
  0 < lo - e /\ 0 <= l /\ l * hi <= 1 /\ 1 <= h * lo /\ 0 <= g /\ e <= g * (lo * (lo - e)) ->
  near g l h (/ c) (/ x).
Proof.
  intros (E & X) (P & L & A & B & G & N). assert (0 < x /\ 0 < c) as (XP & CP) by lra.
  assert (lo * (lo - e) <= x * c) by (apply Rmult_le_compat; lra).
  assert (e <= g * (x * c)) by (eapply Rle_trans; [exact N | now apply Rmult_le_compat_l]).
  assert ((/ c - / x) * (x * c) = x - c) by (field; lra). assert (/ x * x = 1) by (field; lra).
  assert (0 <= h) by (clear - B P E; nra).
  assert (l * x <= 1 <= h * x) by (clear - L A B X H3; nra).
  split; split; [apply Rmult_le_reg_r with (x * c) .. | | ];
    try (now apply Rmult_lt_0_compat); try lra; apply Rmult_le_reg_r with x; lra.
Qed.

Lemma near_inv_opp {g l h} : near g l h (- / - c) (- / - x) -> near g l h (/ c) (/ x).
Proof. now rewrite !Rinv_opp, !Ropp_involutive. Qed.

Lemma near_sqrt g l h : near e lo hi c x ->
  0 < l /\ l * l <= lo - e /\ 0 <= h /\ hi <= h * h /\ e <= 2 * l * g -> near g l h (sqrt c) (sqrt x).
Proof.
  intros (E & X) (L & A & H & B & N). assert (0 <= l * l) by nra.
  assert (SC := sqrt_sqrt c ltac:(lra)). assert (SX := sqrt_sqrt x ltac:(lra)).
  assert (PC := sqrt_pos c). assert (PX := sqrt_pos x).
  set (a := sqrt c) in *. set (b := sqrt x) in *. clearbody a b.
  assert (LA : l <= a) by (apply Rsqr_incr_0_var; unfold Rsqr; lra).
  assert (LB : l <= b) by (apply Rsqr_incr_0_var; unfold Rsqr; lra).
  assert (b <= h) by (apply Rsqr_incr_0_var; unfold Rsqr; lra).
  assert (G : 0 <= g) by (clear - E N L; nra).
  assert (e <= g * (a + b)) by (clear - G N LA LB; nra).
  split; [split; apply Rmult_le_reg_r with (a + b)|]; lra.
Qed.

Lemma near_rnd p k g : near e lo hi c x -> (0 < p)%Z ->
  - bpow radix2 k < lo - e /\ hi + e < bpow radix2 k /\ e + bpow radix2 (k - p) / 2 <= g ->
  near g lo hi (rnd p c) x.
Proof.
  intros (E & X) P N. split; trivial.
  assert (R := @error_le_half_ulp radix2 _ (@FLX_exp_valid p P) (fun z => negb (Z.even z)) c).
  fold (rnd p c) in R. apply Rabs_le_inv in R.
  enough (ulp radix2 (FLX_exp p) c <= bpow radix2 (k - p)) by lra.
  destruct (Req_dec c 0) as [-> | Z]; [rewrite ulp_FLX_0 by exact P; apply bpow_ge_0|].
  rewrite ulp_neq_0 by exact Z. apply bpow_le. unfold cexp, FLX_exp.
  enough (mag radix2 c <= k)%Z by lia. apply mag_le_bpow; [exact Z | apply Rabs_lt; lra].
Qed.

Lemma near_absolute limit : near e lo hi c x -> e <= limit -> Rabs (c - x) <= limit.
Proof. intros (E & _) L. apply Rabs_le; lra. Qed.

Lemma near_relative limit : near e lo hi c x -> 0 <= limit /\ (e <= limit * lo \/ e <= limit * - hi) ->
  Rabs (c - x) <= limit * Rabs x.
Proof.
  intros (E & X) (L & N). apply Rle_trans with e; [now apply Rabs_le|].
  assert (lo <= Rabs x /\ - hi <= Rabs x) as (A & B) by cases. destruct N; nra.
Qed.
End Near.
