//! What the compiler says of a model with a mistake.

#[test]
fn compile_errors_point_at_the_users_token() {
    trybuild::TestCases::new().compile_fail("tests/ui/*.rs");
}
